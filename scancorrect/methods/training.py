"""What the methods that learn from a target ask of it."""

from scancorrect.errors import ScancorrectError
from scancorrect.methods.protocol import Problem, Training

__all__ = ["training_of"]


def training_of(problem: Problem, method: str, least: int) -> Training:
    """The problem's target, if it has at least `least` patches."""
    if problem.training is None:
        raise ScancorrectError(
            f"The method {method} learns from the patches of a target, and there are none. "
            "Give a target, or use the method mbd, which needs only the scanner."
        )
    if len(problem.training.readings) < least:
        raise ScancorrectError(
            f"The method {method} needs at least {least} patches to fit to, and has "
            f"{len(problem.training.readings)}. Use a chart with more patches, or another method."
        )
    return problem.training
