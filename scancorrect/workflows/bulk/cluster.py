"""A Dask cluster as a concurrent.futures executor."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager

from scancorrect.errors import ScancorrectError

__all__ = ["dask_executor"]

_PATIENCE = 20
"""Seconds to wait for the scheduler, and then for its first worker."""


@contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """Connect to a scheduler, and yield an executor with the number of threads that its workers have."""
    try:
        import dask
        from distributed import Client
    except ImportError as error:
        raise ScancorrectError(
            '--scheduler needs Dask. Install it: pip install "dask[distributed]"'
        ) from error

    with ExitStack() as stack:
        log = logging.getLogger("distributed")
        stack.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL + 1)
        # Each task carries its tables, so that no worker's death can lose them.
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}))
        try:
            client = stack.enter_context(Client(address, timeout=_PATIENCE, set_as_default=False))
            client.wait_for_workers(1, timeout=_PATIENCE)
        except Exception as error:  # Dask raises errors of many kinds for a bad address.
            raise ScancorrectError(
                f"{address}: no Dask scheduler with workers answers there ({error}). "
                "Check the address, and that workers have joined."
            ) from error
        yield client.get_executor(pure=False), sum(client.nthreads().values())
