"""Keeps the warnings of a piece of work, so that its result and its report can repeat them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from scancorrect.errors import ScancorrectWarning

__all__ = ["heard_warnings"]


@contextmanager
def heard_warnings() -> Iterator[list[str]]:
    """Yield a list that, after the block, holds our own warnings, even those that the caller has silenced.

    All warnings still reach the caller, when the block ends.
    """
    heard: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ScancorrectWarning)
            yield heard
    finally:
        heard += [str(each.message) for each in caught if each.category is ScancorrectWarning]
        for each in caught:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
