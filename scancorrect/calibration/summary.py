"""A calibration's facts and figures, as data and as text."""

from typing import TYPE_CHECKING, Any

import numpy as np

from scancorrect.spectral.spectra import Spectra

if TYPE_CHECKING:
    from scancorrect.calibration.calibration import Calibration

__all__ = ["describe", "summarise"]

_FLAWS_LISTED = 12


def _peaks(curves: Spectra) -> list[float]:
    """Where each curve is highest once a lamp's lines are smoothed out."""
    window = np.exp(-0.5 * ((curves.wavelengths[:, None] - curves.wavelengths) / 12) ** 2)
    return curves.wavelengths[
        (curves.values * np.gradient(curves.wavelengths) @ window).argmax(axis=1)
    ].tolist()


def summarise(calibration: "Calibration") -> dict[str, Any]:
    """Plain data on a calibration."""
    medium, target, validation = calibration.medium, calibration.target, calibration.validation
    scanner = calibration.scanner
    summary: dict[str, Any] = {
        "description": calibration.description,
        "fingerprint": calibration.fingerprint,
        "origin": dict(calibration.origin),
        "method": calibration.method,
        "medium": None if medium is None else medium.name,
        "medium_basis": None if medium is None else medium.basis,
        "illuminant": calibration.viewing.illuminant.names[0],
        "observer": calibration.viewing.observer,
        "grid": calibration.lut.size,
        "peaks_nm": _peaks(scanner.sensitivities),
        "gamma": float(scanner.gammas.mean()),
        "notes": list(calibration.notes),
        "warnings": list(calibration.warnings),
    }
    if target is not None:
        summary |= {
            "patches": len(target.patches),
            "left_out": dict(target.patches.flaws),
            "target_medium": target.medium.name,
        }
    if validation is not None:
        summary["cross_validation"] = {
            "folds": validation.folds,
            "patches": len(validation.ids),
            "mean": validation.mean,
            "percentile_95": validation.percentile_95,
            "max": validation.maximum,
            "worst": validation.worst(),
            "for_this_medium": calibration.for_target_medium,
        }
    return summary


def describe(summary: dict[str, Any]) -> str:
    """The summary as lines for people."""
    medium = (
        "unknown" if summary["medium"] is None else f"{summary['medium']}, from {summary['medium_basis']}"
    )
    peaks = ", ".join(f"{peak:.0f}" for peak in summary["peaks_nm"])
    rows = [
        ("Made from", ", ".join(summary["origin"].values()) or "arrays"),
        ("Originals", medium.replace("from datasheet", "from a datasheet")),
        ("Scanner", f"peaks near {peaks} nm, gamma {summary['gamma']:.2f}"),
        ("Method", f"{summary['method']}, on a {summary['grid']}³ grid"),
        ("Viewing", f"{summary['illuminant']}, {summary['observer']}° observer"),
    ]
    notes = list(summary["notes"])
    if "patches" in summary:
        flaws = [f"{name} ({reason})" for name, reason in summary["left_out"].items()]
        rows.append(("Patches", f"{summary['patches'] - len(flaws)} of {summary['patches']} used"))
        if flaws:
            rows.append(
                ("Left out", ", ".join(flaws[:_FLAWS_LISTED]) + ", ..." * (len(flaws) > _FLAWS_LISTED))
            )
    if found := summary.get("cross_validation"):
        figures = (
            f"mean {found['mean']:.2f}, 95th percentile {found['percentile_95']:.2f}, max {found['max']:.2f}"
        )
        rows.append(("ΔE00", f"{figures} (cross-validated, {found['folds']} folds)"))
        rows.append(("Worst", ", ".join(f"{name} {error:.2f}" for name, error in found["worst"].items())))
        if not found["for_this_medium"]:
            other = summary["medium"] or "other media"
            notes.append(
                f"These figures are the target's, on its own medium. They are not the error on {other}, "
                "which this target cannot measure; expect it to be larger."
            )
    return "\n".join([*(f"{label:<10} {text}" for label, text in rows), *notes])
