"""Sharing work among the processor's cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

__all__ = ["in_threads", "processors"]

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_MOST_FOR_NUMPY = 8  # more only wait for the interpreter's lock


def processors() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(
    work: Callable[[_Item], _Result], items: Sequence[_Item], threads: int | None = None
) -> Iterator[_Result]:
    """The results of `work`, in order. The threads last for this call only, so a fork inherits none."""
    threads = threads or min(processors(), _MOST_FOR_NUMPY)
    if threads == 1 or len(items) <= 1:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(work, items)
