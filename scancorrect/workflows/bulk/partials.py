"""Outputs in the making. Each is locked by its writer, so one that is not was left by a killed run."""

import errno
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from scancorrect.files import whole_file

__all__ = ["new_output", "sweep"]

_PARTIALS = ".scancorrect-" + "[0-9a-f]" * 12 + ".partial"

if sys.platform == "win32":

    def _hold(partial: Path, until: ExitStack) -> None:
        """Windows does not let an open file be deleted, which is lock enough."""

    def _remove_unless_held(partial: Path) -> None:
        partial.unlink()

else:
    import fcntl

    def _hold(partial: Path, until: ExitStack) -> None:
        while not partial.exists():  # Another run may sweep it away between the opening and the locking.
            lock = until.enter_context(partial.open("ab"))
            with suppress(OSError):  # Where the file system has no locks, nothing is swept either.
                fcntl.flock(lock, fcntl.LOCK_EX)

    def _remove_unless_held(partial: Path) -> None:
        with partial.open("r+b") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            partial.unlink()


@contextmanager
def new_output(path: Path, *, least: int) -> Iterator[BinaryIO]:
    """A file that becomes `path` if the block succeeds. It fails at once if `least` bytes will not fit."""
    with ExitStack() as renamed, whole_file(path) as partial:
        room = shutil.disk_usage(partial.parent)
        if room.total and room.free < least:
            raise OSError(errno.ENOSPC, f"{os.strerror(errno.ENOSPC)}: it needs {least / 1e6:,.1f} MB")
        _hold(partial, renamed)
        # Truncating an existing file, even an empty one, makes ext4 flush it to the disk on closing.
        with partial.open("r+b" if partial.exists() else "wb") as file:
            yield file


def sweep(folders: Iterable[Path]) -> None:
    """Delete what killed runs left in these folders."""
    for folder in folders:
        with suppress(OSError):
            for partial in folder.glob(_PARTIALS):
                with suppress(OSError):
                    _remove_unless_held(partial)
