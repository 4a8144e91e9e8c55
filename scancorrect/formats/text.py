"""Text from a file, however Notepad, Excel or an instrument saved it."""

import codecs
import gzip
import io
import re
import zlib

from scancorrect.errors import ScancorrectError
from scancorrect.files import PathLike, read_bytes

__all__ = ["TEXT_LIMIT", "read_text"]

TEXT_LIMIT = 32 * 2**20
"""Bytes in a text file, before and after it is unpacked."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAVE_AS_CSV = "Save the sheet as CSV, or unpack the archive, and give that file."
_OTHER_KINDS = {
    b"PK\x03\x04": f"a workbook or a ZIP archive, not text. {_SAVE_AS_CSV}",
    b"\xd0\xcf\x11\xe0": f"an Office document, not text. {_SAVE_AS_CSV}",
    b"%PDF": "a PDF document. Give the data file that it was printed from.",
    b"{\\rtf": "rich text. Save it as plain text.",
    **dict.fromkeys(
        (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"\x89PNG", b"\xff\xd8\xff"),
        "an image, not a text file. Check the order of the arguments.",
    ),
}
_CODE_FENCE = re.compile(r"^```\w*+$", re.MULTILINE)
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: PathLike, limit: int = TEXT_LIMIT) -> str:
    """The text of a file of at most `limit` bytes, gzipped or not, with "\\n" between its lines.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is taken as Windows-1252: numbers and keywords are
    the same in every code page, so a wrong guess can misspell a name but cannot change a colour.
    """
    data = read_bytes(path, limit=limit)
    if data.startswith(b"\x1f\x8b"):
        data = _unpack(data, path, limit)
    for start, kind in _OTHER_KINDS.items():
        if data.startswith(start):
            raise ScancorrectError(f"{path}: this is {kind}")
    text = _decode(data).replace("\ufeff", "").rstrip("\x1a\0\r\n")  # DOS ends its files with Ctrl-Z
    if len(_CONTROLS.findall(text[:1024])) > 8:
        raise ScancorrectError(f"{path}: this is not a text file. Check that it is the right file.")
    if not text.strip():
        raise ScancorrectError(f"{path}: the file is empty. Save or download it again.")
    return _CODE_FENCE.sub("", text.replace("\r\n", "\n").replace("\r", "\n")) + "\n"


def _unpack(data: bytes, path: PathLike, limit: int) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            data = file.read(limit + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ScancorrectError(
            f"{path}: the gzip data are cut short or damaged. Download it again."
        ) from error
    if len(data) > limit:
        raise ScancorrectError(
            f"{path}: unpacks to more than the {limit / 2**20:g} MB that this kind of file may have. "
            "Check that it is the right file."
        )
    return data


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    even, odd = data[:512:2], data[1:512:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return data.decode(encoding, "replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
