import os
import subprocess
import sys
from pathlib import Path

import pytest

import scancorrect
from scancorrect.cli.main import COMMANDS

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_and_json(run, command):
    done = run(command, "--help")
    assert done.exit_code == 0
    assert "--json" in done.stdout or "Commands:" in done.stdout


@pytest.mark.parametrize(
    "words",
    [
        ["--help"],
        ["calibrate", "--help"],
        ["apply", ROOT / "luts/example.npz", ROOT / "sample_images/scans", "-o", "."],
    ],
    ids=["help", "calibrate help", "apply"],
)
def test_colour_science_is_not_imported(tmp_path, words):
    command = [sys.executable, "-X", "importtime", "-m", "scancorrect", *words]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"colour", "matplotlib"}


def test_a_code_page_without_greek_letters(run_process):
    done = run_process("media", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, done.stderr) == (0, "")
    assert "mean ?E00" in done.stdout


def test_every_public_name_is_there_and_documented():
    assert {"calibrate", "load", "correct_files"} < set(scancorrect.__all__)
    for package in scancorrect, __import__("scancorrect.convex").convex:
        assert all(getattr(package, name).__doc__ for name in package.__all__)
