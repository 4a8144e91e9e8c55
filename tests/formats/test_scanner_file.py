import json
from pathlib import Path

import numpy as np
import pytest

from scancorrect.device.scanner import Scanner
from scancorrect.errors import ScancorrectError
from scancorrect.formats.scanner_file import read_scanner, write_scanner
from scancorrect.spectral.spectra import Spectra

SAMPLE = Path(__file__).with_name("scanner-v1.json")


def changed(folder, **fields):
    path = folder / "changed.json"
    path.write_text(json.dumps(json.loads(SAMPLE.read_text()) | fields))
    return path


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_version_1_stays_readable(tmp_path, encoding):
    (tmp_path / "any.name").write_text(SAMPLE.read_text(), encoding=encoding)
    scanner = read_scanner(tmp_path / "any.name")
    np.testing.assert_allclose(scanner.linearise([0.5, 0.25, 1.0]), [0.24, 0.13, 1.27])
    np.testing.assert_allclose(scanner.deviation([1.0, 0.0, 0.0]), [np.hypot(0.001, 0.004), 0.002, 0.003])
    assert scanner.sensitivities.values[0, 3] == 1


def test_a_scanner_comes_back_exactly(tmp_path):
    rng = np.random.default_rng(0)
    curves = Spectra(np.arange(400, 701, 10), rng.random((4, 31)), ("Grün", '"2"', "3", "IR"))
    tone, mixing = np.cumsum(rng.random((4, 4097)), axis=1), 1.4 * np.eye(4) - rng.dirichlet([1] * 4, 4) * 0.4
    scanner = Scanner(curves, tone, rng.random(4), rng.random((2, 4)), mixing)
    write_scanner(tmp_path / "s.json", scanner)
    back = read_scanner(tmp_path / "s.json")
    assert back.sensitivities.names == curves.names
    np.testing.assert_array_equal(back.sensitivities.values, curves.values)
    for field in ("tone", "offset", "noise", "mixing"):
        np.testing.assert_array_equal(getattr(back, field), getattr(scanner, field))


@pytest.mark.parametrize("names", ["B,G,R", "blue,Green,RED", "ccd_b,ccd_g,ccd_r"])
def test_bare_sensitivities_are_put_in_rgb_order(tmp_path, names):
    (tmp_path / "s.csv").write_text(f"nm,{names}\n400,0,0,0\n450,90,1,0\n530,1,80,1\n610,0,1,70\n700,0,0,0\n")
    scanner = read_scanner(tmp_path / "s.csv", encoding="gamma:2")
    curves = scanner.sensitivities
    assert curves.wavelengths[curves.values.argmax(axis=1)].tolist() == [610, 530, 450]
    np.testing.assert_allclose(scanner.linearise([0.5, 0.5, 1.0]), [0.25, 0.25, 1.0])


def test_the_whole_model_follows_the_order_of_the_names(tmp_path):
    scanner = read_scanner(changed(tmp_path, names=["B", "G", "R"]))
    np.testing.assert_allclose(scanner.linearise([1.0, 1.0, 1.0]), [1.27, 1.18, 1.09])
    assert scanner.noise[0].tolist() == [0.003, 0.002, 0.001]


def test_another_encoding_keeps_the_white_level():
    scanner = read_scanner(SAMPLE, encoding="linear")
    np.testing.assert_allclose(scanner.linearise([1.0, 0.5, 0.0]), [1.09, 0.58, -0.03])


def test_real_files(data):
    assert read_scanner(data / "references/Nikon_D850_380_780_5.json").channels == 3
    with pytest.raises(ScancorrectError, match=r"munsell\.csv.*too many"):
        read_scanner(data / "spectra/munsell.csv")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"version": 2}, "Upgrade"),
        ({"version": "1"}, "version"),
        ({"names": []}, "channels"),
        ({"offset": [0, 0]}, "offset"),
        ({"offset": [0, 0, float("nan")]}, "finite"),
        ({"noise": [[0, 0, 0], [0]]}, "differ in length"),
        ({"mixing": [[2, 0, 0], [0, 1, 0], [0, 0, 1]]}, "mixing"),
        ({"tone": [[1, 0]] * 3}, "rise"),
        ({"wavelengths": [0.4, 0.5, 0.6, 0.7, 0.8]}, "nanometres"),
        ({"sensitivities": [[0] * 5] * 3}, "no light"),
    ],
)
def test_one_broken_field_is_named(tmp_path, fields, cause):
    with pytest.raises(ScancorrectError, match=rf"changed\.json.*{cause}"):
        read_scanner(changed(tmp_path, **fields))


@pytest.mark.filterwarnings("error")
def test_fuzzed_files_give_a_usable_scanner_or_our_error(tmp_path):
    rng = np.random.default_rng(0)
    sample, path = SAMPLE.read_bytes(), tmp_path / "fuzz.json"
    pieces = [b"", b"-", b"9", b"e99", b"e999", b"null", b"true", b"{}", b"[]", b'"', b"\xff", b"9" * 5000]
    pieces += [b"[" * 5000, b"[" * 70 + b"1" + b"]" * 70]
    refused = 0
    for _ in range(600):
        start = rng.integers(len(sample))
        path.write_bytes(
            sample[:start] + pieces[rng.integers(len(pieces))] + sample[start + rng.integers(5) :]
        )
        try:
            scanner = read_scanner(path)
        except ScancorrectError as error:
            assert "fuzz.json" in str(error)
            refused += 1
        else:
            assert np.isfinite(scanner.weights([400, 550, 700])).all()
    assert 300 < refused < 590
