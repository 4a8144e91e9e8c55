"""How a stored calibration did on a fresh target: the figures, and the grade they earn."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scancorrect.calibration.calibration import Calibration
from scancorrect.calibration.greys import grey_rows, tone_errors, white_balance_errors
from scancorrect.calibration.records import Comparison
from scancorrect.chart.patches import Patches

__all__ = ["MEASURES", "Verification"]

MEASURES = {
    "mean": ("Mean ΔE00", (2, 3.5, 5, 6.5)),
    "percentile_90": ("90th percentile", (4, 7, 10, 13)),
    "tone": ("Tone", (1.5, 3, 4.5, 6)),
    "white_balance": ("White balance", (2, 4, 6, 8)),
}
"""Each graded figure's label, and what it must stay below for 4, 3, 2 and 1 stars.

The limits are FADGI's of 2023 for prints and photographs, from secondary transcriptions.
"""


@dataclass(frozen=True, eq=False, repr=False)
class Verification(Comparison):
    """A calibration's results on a target. Make it with `verify`.

    Attributes
    ----------
    patches
        All of the target's, with their flaws.
    ids, reference, predicted, errors
        Of the patches that count: L*a*b* (patches, 3) under the calibration's viewing light, and ΔE00.
    seen, same_scan
        How many of these colours the calibration was fitted to, and whether to these very readings of them.
    other_medium
        Whether the calibration is known to be for another medium than the target's.
    ungraded
        Why there is no FADGI grade, if there is none.
    max_mean
        The limit on the mean, if one was set.
    """

    calibration: Calibration
    patches: Patches
    seen: int = 0
    same_scan: bool = False
    other_medium: bool = False
    ungraded: str | None = None
    max_mean: float | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def percentile_90(self) -> float:
        """The 90th percentile of ΔE00."""
        return float(np.percentile(self.errors, 90))

    @property
    def tone(self) -> float | None:
        """The largest lightness term of ΔE00 among the greys. None if the chart has no greys."""
        return self._worst_grey(tone_errors(self.reference, self.predicted))

    @property
    def white_balance(self) -> float | None:
        """The largest ΔE00 without lightness among the greys. None if the chart has no greys."""
        return self._worst_grey(white_balance_errors(self.reference, self.predicted))

    def _worst_grey(self, errors: np.ndarray) -> float | None:
        rows = grey_rows(self.ids, self.reference)
        return float(errors[rows].max()) if len(rows) else None

    @property
    def stars(self) -> dict[str, int]:
        """The indicative FADGI stars, 0 to 4, of each figure. Empty if there is no grade."""
        if self.ungraded:
            return {}
        return {
            name: sum(getattr(self, name) < limit for limit in limits)
            for name, (_, limits) in MEASURES.items()
        }

    @property
    def grade(self) -> int | None:
        """The indicative FADGI grade: the fewest `stars` of any figure."""
        return min(self.stars.values(), default=None)

    @property
    def passed(self) -> bool:
        """Whether the mean is within `max_mean`. True if there is no limit."""
        return self.max_mean is None or self.mean <= self.max_mean

    def summary(self) -> dict[str, Any]:
        """The facts and figures that printing shows, ready for JSON."""
        counted = set(self.ids)
        return {
            "calibration": self.calibration.description,
            "fingerprint": self.calibration.fingerprint,
            "target": self.patches.source,
            "patches": len(self.ids),
            "left_out": {name: flaw for name, flaw in self.patches.flaws.items() if name not in counted},
            "clipped": [name for name in self.patches.flaws if name in counted],
            "mean": self.mean,
            "percentile_90": self.percentile_90,
            "max": self.maximum,
            "worst": self.worst(),
            "tone": self.tone,
            "white_balance": self.white_balance,
            "fadgi": {"grade": self.grade, "stars": self.stars, "ungraded": self.ungraded},
            "held_out": not self.seen,
            "same_scan": self.same_scan,
            "other_medium": self.other_medium,
            "max_mean": self.max_mean,
            "passed": self.passed,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def __str__(self) -> str:
        figures = f"mean {self.mean:.2f}, 90th percentile {self.percentile_90:.2f}, max {self.maximum:.2f}"
        rows = [
            ("Calibration", self.calibration.description),
            ("Target", self.patches.source),
            ("Patches", f"{len(self.ids)} of {len(self.patches)} counted"),
            ("ΔE00", figures),
            ("Worst", ", ".join(f"{name} {error:.2f}" for name, error in self.worst().items())),
        ]
        for label, error in ("Tone", self.tone), ("White balance", self.white_balance):
            rows.append((label, "unknown: no greys" if error is None else f"{error:.2f} on the worst grey"))
        if self.ungraded:
            rows.append(("FADGI", f"none. {self.ungraded}"))
        else:
            parts = ", ".join(f"{MEASURES[name][0]} {stars}" for name, stars in self.stars.items())
            rows.append(("FADGI", f"{self.grade} of 4 stars, indicative ({parts})"))
        if self.max_mean is not None:
            rows.append(("Limit", f"mean {self.max_mean:g}: {'passed' if self.passed else 'FAILED'}"))
        return "\n".join([*(f"{label:<14} {text}" for label, text in rows), *self.notes])

    def __repr__(self) -> str:
        return f"<Verification of {len(self.ids)} patches: mean ΔE00 {self.mean:.2f}>"
