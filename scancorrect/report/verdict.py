"""What a calibration or a verification comes to, in plain words."""

from dataclasses import dataclass

from scancorrect.calibration.calibration import Calibration
from scancorrect.calibration.records import Validation
from scancorrect.calibration.verification import Verification

__all__ = ["Verdict", "verdict_on"]

# The mean ΔE00 below which each holds. The last three are FADGI's limits for 4 and 3 stars, and beyond.
_LEVELS = [
    (1.0, "excellent", "good", "too little to see"),
    (2.0, "good", "good", "which shows only side by side"),
    (3.5, "fair", "doubtful", "which a careful eye will notice"),
    (float("inf"), "poor", "bad", "which is plain to see"),
]
_VISIBLE = 3.0  # ΔE00 of one patch


@dataclass(frozen=True)
class Verdict:
    """A `headline` and the sentences that bear it out. `mood` is good, doubtful, bad or untested."""

    mood: str
    headline: str
    text: str


def verdict_on(result: Calibration | Verification) -> Verdict:
    """The verdict on a calibration's cross-validation, or on a verification."""
    if isinstance(result, Verification):
        return _on_verification(result)
    originals = "originals of unknown material" if result.medium is None else result.medium.name
    if result.validation is None:
        return Verdict(
            "untested",
            "Not yet tested",
            f"This calibration for {originals} was made without a target, so its accuracy has not been "
            "measured. Scan a target and run scancorrect verify to find out.",
        )
    word, mood, size = _judge(result.validation)
    text = f"On patches that were held out of the fit, {size}"
    if result.for_target_medium:
        return Verdict(
            mood, f"Colour accuracy is {word}", f"{text} That holds for originals like the target."
        )
    return Verdict(
        "untested" if mood == "good" else mood,
        f"{word.capitalize()} on the target, untested on your originals",
        f"{text} These figures are the target's, on its own medium. They are not the error on {originals}, "
        "which this target cannot measure; expect that to be larger.",
    )


def _judge(trial: Validation | Verification) -> tuple[str, str, str]:
    """A word for the errors, its mood, and the end of a sentence on their size."""
    _, word, mood, meaning = next((level for level in _LEVELS if trial.mean < level[0]), _LEVELS[-1])
    size = f"colours are off by {trial.mean:.1f} ΔE00 on average, {meaning}."
    if visible := int((trial.errors > _VISIBLE).sum()):
        size += f" {visible} of {len(trial.ids)} {'is' if visible == 1 else 'are'} off by more than 3."
    return word, mood, size


def _on_verification(result: Verification) -> Verdict:
    word, mood, size = _judge(result)
    headline, text = f"Colour accuracy is {word}", f"On this scan of the target, {size}"
    if result.other_medium:
        headline = f"{word.capitalize()} on this target, which is of another medium"
        text += " The calibration is for another medium, so these are not the figures of your originals."
    if result.same_scan:
        headline = "Not a fresh scan"
        text += " The calibration was made from this very scan, so the figures flatter it."
    if result.other_medium or result.same_scan:
        mood = "untested" if mood == "good" else mood
    elif result.passed and mood != "good":
        text += " Check the scanner's settings and clean the target; if that does not help, calibrate again."
    if not result.passed:
        return Verdict(
            "bad",
            f"Failed: the mean is over your limit of {result.max_mean:g}",
            f"{text} If the scanner's settings are unchanged and the target is clean, calibrate again.",
        )
    if result.max_mean is not None:
        text += f" The mean is within your limit of {result.max_mean:g}."
    return Verdict(mood, headline, text)
