import gzip

import pytest

from scancorrect.errors import ScancorrectError
from scancorrect.formats.text import read_text
from tests.formats.text_samples import saved

TEXT = "Türkis 10°\nA1 2.5\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, ending):
    data = TEXT.replace("\n", ending).encode(encoding)
    assert read_text(saved(tmp_path, data)) == TEXT
    assert read_text(saved(tmp_path, gzip.compress(data))) == TEXT


def test_the_end_of_a_dos_file(tmp_path):
    assert read_text(saved(tmp_path, TEXT + "\x1a")) == TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b" \r\n", "empty"),
        (b"PK\x03\x04sheet", "workbook"),
        (b"II*\0\x08\0\0\0", "an image"),
        (bytes(range(256)), "not a text file"),
        (gzip.compress(b"A1 2.5\n" * 50)[:-9], "cut short"),
        (gzip.compress(b"0" * 10**6), "unpacks to more"),
        (b"0" * 5000, "larger than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(ScancorrectError, match=rf"file\.txt: .*{cause}"):
        read_text(saved(tmp_path, content), limit=4096)
