import json
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import tifffile

from scancorrect.errors import ScancorrectError, ScancorrectWarning
from scancorrect.workflows.correct import correct_files
from tests.bulk_helpers import (
    IDENTITY,
    calibration,
    correct,
    die_once_while_writing,
    files_in,
    noise,
    write_scan,
)

SPAWN = multiprocessing.get_context("spawn")


@pytest.fixture
def scans(tmp_path):
    for name in "acd":
        write_scan(tmp_path / "in" / f"{name}.tif")
    (tmp_path / "in" / "b.tif").write_bytes((tmp_path / "in" / "a.tif").read_bytes()[:3000])
    return tmp_path / "in"


def test_a_bad_file_is_a_warning_and_the_rest_go_on(scans, tmp_path):
    with pytest.warns(ScancorrectWarning, match="b.tif: the file is damaged .it is cut short"):
        run = correct_files(calibration(), str(scans), str(tmp_path / "out"))
    assert [each.result for each in run] == ["corrected", "failed", "corrected", "corrected"]
    assert repr(run) == "<Run: 3 corrected, 0 skipped, 1 failed>"
    assert files_in(tmp_path / "out") == ["a.tif", "c.tif", "d.tif"]


def test_each_run_has_a_log_with_a_line_for_each_scan(scans, tmp_path):
    first, second = (correct(scans, tmp_path / "out", log=True, space="srgb") for _ in range(2))
    for run, usual in [(first, "corrected"), (second, "skipped")]:
        lines = sorted(map(json.loads, run.log.read_text().splitlines()), key=lambda line: line["file"])
        assert [line["result"] for line in lines] == [usual, "failed", usual, usual]
        assert {line["calibration"] for line in lines} == {calibration().fingerprint}
        assert lines[0]["clipped"] == run.results[0].clipped and "cut short" in lines[1]["error"]


def test_the_clipped_share_counts_pixels_outside_the_space(tmp_path):
    pixels = np.full((10, 10, 3), 128, np.uint8)
    pixels[:3] = [0, 255, 0]
    path = write_scan(tmp_path / "a.tif", pixels)
    shares = [
        correct(path, tmp_path / "out", space=space).results[0].clipped for space in ("srgb", "prophoto")
    ]
    assert shares == [0.3, 0]


def test_a_named_log_is_added_to_but_no_other_file_is(scans, tmp_path):
    for _ in range(2):
        correct(scans, tmp_path / "out", log=tmp_path / "log.jsonl")
    assert len((tmp_path / "log.jsonl").read_text().splitlines()) == 8
    with pytest.raises(ScancorrectError, match="not a log"):
        correct(scans, tmp_path / "out", log=scans / "a.tif")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_log_that_cannot_be_written_does_not_end_the_run(scans, tmp_path):
    with pytest.warns(ScancorrectWarning, match="log ends here"):
        assert len(correct(scans, tmp_path / "out", log="/dev/full").corrected) == 3


def test_progress_rises_to_the_size_of_the_scans(scans, tmp_path):
    calls = []
    correct(scans, tmp_path / "out", progress=lambda *call: calls.append(call))
    total = sum(path.stat().st_size for path in scans.iterdir())
    assert calls == sorted(calls) and calls[-1] == (total, total)


@pytest.mark.parametrize("make", [ThreadPoolExecutor, lambda count: ProcessPoolExecutor(count, SPAWN)])
def test_any_executor_gives_the_same_files(scans, tmp_path, make):
    with make(1) as executor:
        run = correct(scans, tmp_path / "out", executor=executor, jobs=2)
    assert len(run.corrected) == 3
    assert np.array_equal(tifffile.imread(tmp_path / "out" / "d.tif"), calibration().apply(noise()))
    assert len(correct(scans, tmp_path / "out").skipped) == 3


def test_a_broken_pool_fails_its_scans_and_the_next_run_does_them(scans, tmp_path):
    with ProcessPoolExecutor(1, SPAWN, die_once_while_writing, (tmp_path / "killed",)) as executor:
        run = correct(scans, tmp_path / "out", executor=executor, jobs=2)
    assert all("its worker failed" in each.error for each in run)
    correct(scans, tmp_path / "out")
    assert files_in(tmp_path / "out") == ["a.tif", "c.tif", "d.tif"]


@pytest.mark.parametrize(
    "options",
    [
        *[{"space": "cmyk"}, {"space": "uncertainty"}, {"white": "paper"}, {"depth": 12}, {"jobs": 0}],
        *[{"compression": "jpeg"}, {"cal": IDENTITY, "space": "lab"}, {"cal": IDENTITY, "uncertainty": True}],
    ],
)
def test_wrong_options_are_refused_before_any_work(scans, tmp_path, options):
    with pytest.raises(ScancorrectError):
        correct(scans, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
