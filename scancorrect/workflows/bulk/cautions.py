"""Signs that a scan is not what its calibration expects."""

from typing import Any

from scancorrect.workflows.bulk.pixels import Tally
from scancorrect.workflows.bulk.rewrite import MARK

__all__ = ["cautions"]

_SCANNER_TAGS = ("make", "model", "software")


def cautions(facts: dict[str, Any], target: dict[str, Any] | None, tally: Tally) -> list[str]:
    """Warnings about a scan with these `facts`. `target` has the target scan's, or is None for a bare LUT."""
    found = []
    if tally.out_of_range:
        extent = "Most" if 2 * tally.out_of_range > tally.pixels else "Some"
        found.append(
            f"{extent} of its pixels have values that are negative, above full scale (1.0 for floats) "
            "or not numbers. They were clipped. Check how the scan was saved."
        )
    if target is None:
        return found
    profile = facts.get("profile")
    if MARK in facts.get("software", ""):
        return [*found, "It has been corrected by scancorrect already. Use the original scan."]
    if profile != target.get("profile") and facts.get("profile_class") in ("mntr", "spac", "prtr"):
        found.append(
            f'It looks corrected already: it carries the profile "{profile}". '
            "A calibration holds only for scans saved in the same way as its target."
        )
    differences = [
        f'{name} "{facts[name]}" against "{target[name]}"'
        for name in _SCANNER_TAGS
        if name in facts and name in target and facts[name] != target[name]
    ]
    if target.get("bits", facts["bits"]) != facts["bits"]:
        differences.insert(0, f"{facts['bits']} bits against {target['bits']}")
    if differences:
        found.append(
            f"It was not scanned like the target ({'; '.join(differences)}). "
            "Check that the scanner and its settings, above all gamma, were the same."
        )
    return found
