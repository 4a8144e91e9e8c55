"""Reading small files within a limit, and writing files whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from scancorrect.errors import ScancorrectError

__all__ = ["PathLike", "read_bytes", "refuse_to_replace", "require_file", "require_writable", "whole_file"]

PathLike = str | os.PathLike[str]


def require_file(path: PathLike) -> Path:
    """Return `path` if it is a regular file that can be read, or say why it is not."""
    path = Path(path)
    try:
        if path.is_dir():
            raise ScancorrectError(f"{path}: this is a folder. Name a file in it.")
        if not path.exists():
            raise ScancorrectError(f"{path}: no such file. Check the name and the folder.")
        if not path.is_file():
            raise ScancorrectError(f"{path}: this is not a regular file. Save the data to a file first.")
        path.open("rb").close()
    except OSError as error:
        raise ScancorrectError(
            f"{path}: cannot be read ({error.strerror}). Check its name and permissions."
        ) from error
    return path


def read_bytes(path: PathLike, *, limit: int) -> bytes:
    """Return the contents of a file of at most `limit` bytes."""
    with require_file(path).open("rb") as file:
        if os.fstat(file.fileno()).st_size > limit:
            raise ScancorrectError(
                f"{path}: larger than the {limit / 2**20:g} MB that this kind of file may have. "
                "Check that it is the right file."
            )
        return file.read()


def refuse_to_replace(output: PathLike, inputs: Iterable[object]) -> None:
    """Raise if `output` is one of the files in `inputs`, by any name or link. Other items are ignored."""
    for source in inputs:
        if not isinstance(source, str | os.PathLike):
            continue
        try:
            same = Path(output).samefile(source)
        except OSError:
            continue
        if same:
            raise ScancorrectError(f"{output}: this would replace the input {source}. Choose another name.")


def require_writable(path: PathLike) -> None:
    """Raise if a file plainly cannot be written at `path`. Call it before long work."""
    folder = next(up for up in Path(path).absolute().parents if os.path.lexists(up))
    if os.path.isdir(path) or not (folder.is_dir() and os.access(folder, os.W_OK)):  # noqa: PTH112  Path raises
        raise ScancorrectError(f"{path}: cannot be written. Name a file in a folder that you may write to.")


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place only if the block succeeds."""
    path = Path(path)
    partial = path.parent / f".scancorrect-{secrets.token_hex(6)}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise ScancorrectError(
            f"{path}: cannot be written ({error.strerror or error}). "
            "Check the name, the folder's permissions and the free space."
        ) from error
