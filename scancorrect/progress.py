"""How long jobs tell their caller how far they are."""

from collections.abc import Callable

__all__ = ["Progress", "silent"]

Progress = Callable[[int, int], None]
"""Called with the units done so far and the units in all."""


def silent(done: int, total: int) -> None:
    """Report progress to nobody."""
