"""How commands print: results to standard output, warnings and progress to standard error."""

import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from scancorrect.progress import Progress, silent

__all__ = ["json_option", "print_json", "print_table", "progress_bar", "warn"]

json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def warn(message: str) -> None:
    """Print a warning."""
    click.echo(f"Warning: {message}", err=True)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(result: Any) -> None:
    """Print strict JSON: arrays become lists, paths text, and numbers that are not finite null."""
    click.echo(json.dumps(_plain(result), indent=2, default=str))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """Print aligned columns: the first `left` of them flush left, the others flush right."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = [(str.ljust if i < left else str.rjust)(cell, widths[i]) for i, cell in enumerate(line)]
        click.echo("  ".join(cells).rstrip())


@contextmanager
def progress_bar(description: str, *, unit: str) -> Iterator[Progress]:
    """Yield a progress callback, which draws a bar if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield silent
        return
    from tqdm import tqdm

    with tqdm(desc=description, unit=unit, leave=False) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield advance
