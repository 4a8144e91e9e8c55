import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

# The tests run side by side and their matrices are small, so threads in BLAS would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(__file__).resolve().parents[2] / "shared"


def absent(what):
    if os.environ.get("CI") == "true":
        pytest.fail(f"{what} is needed when CI=true")
    pytest.skip(f"{what} is absent")


@pytest.fixture(scope="session")
def data():
    """The folder of real measurements beside the checkout."""
    if not (SHARED / "data").is_dir():
        absent("../shared/data")
    return SHARED / "data"


@pytest.fixture(scope="session")
def peer():
    """Gives the path of another program, by name."""
    return lambda name: shutil.which(name) or absent(f"the program {name}")


@pytest.fixture(scope="session")
def run():
    """Runs the command line in this process; the result has exit_code, stdout and stderr."""
    from click.testing import CliRunner

    from scancorrect.cli.main import main

    return lambda *words: CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)


@pytest.fixture(scope="session")
def run_process():
    """Runs the command line in a process of its own."""

    def start(*words, **options):
        command = [sys.executable, "-m", "scancorrect", *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True, **options)

    return start
