"""`scancorrect calibrate`."""

from pathlib import Path
from typing import Any

import click

from scancorrect.cli.output import json_option, print_json, progress_bar
from scancorrect.cli.paths import FILE, output_option, report_option
from scancorrect.cli.target_options import target_options
from scancorrect.files import refuse_to_replace, require_writable
from scancorrect.methods.registry import METHODS

__all__ = ["command"]


@click.command(
    epilog="""\b
Examples:
  scancorrect calibrate target.tif --reference batch.it8 -o slides.npz
  scancorrect calibrate --scanner slides.npz --medium velvia -o velvia.npz
  scancorrect calibrate --scanner sensitivities.csv --method mbd -o any.npz"""
)
@click.argument("target", nargs=-1, type=FILE)
@output_option("-o", "--output", endings=(".npz",), required=True, help="The calibration file to write.")
@target_options
@click.option(
    "--medium",
    metavar="NAME|FILE",
    help="What the originals are made of: a name from `scancorrect media`, "
    "or a file of spectra or dye curves.  [default: the target's own material]",
)
@click.option(
    "--target-medium",
    metavar="NAME|FILE",
    help="What the target is made of, if its reference has no spectra.  [default: as the reference says]",
)
@click.option(
    "--scanner",
    type=FILE,
    metavar="FILE",
    help="In place of a target: an earlier calibration, a scanner file, or sensitivities.",
)
@click.option(
    "--method",
    type=click.Choice(["auto", *METHODS], case_sensitive=False),
    default="auto",
    metavar="NAME",
    help="auto (the default and the most accurate), pocs (the plain model), mbd (for unknown materials), "
    f"or for comparison {', '.join(name for name in METHODS if name not in ('pocs', 'mbd'))}.",
)
@click.option(
    "--illuminant", default="D50", show_default=True, metavar="NAME|FILE", help="The viewing light."
)
@click.option("--observer", type=click.Choice([2, 10]), default=2, show_default=True, help="In degrees.")
@click.option(
    "--grid",
    type=click.IntRange(5, 65),
    default=33,
    show_default=True,
    metavar="N",
    help="Nodes along each axis of the LUT.",
)
@click.option("--lamp", metavar="NAME|FILE", help="The scanner's lamp, if you know it.")
@click.option(
    "--encoding",
    metavar="linear|srgb|gamma:G",
    help="The scans' tone curve.  [default: fitted; linear for bare sensitivities]",
)
@report_option
@output_option("--readings", endings=(".ti3",), help="Also save the patch readings, as ArgyllCMS takes them.")
@json_option
def command(
    target: tuple[Path, ...], output: Path, readings: Path | None, as_json: bool, **options: Any
) -> None:
    """Make a calibration from TARGET: a scan of a colour target, or its readings (.ti3).

    A target on several slides takes a scan of each. With --scanner and no TARGET, calibrate a known scanner
    for another medium or viewing light.
    """
    if bool(target) == (options["scanner"] is not None):
        raise click.UsageError("Give either a TARGET or --scanner, and not both.")
    if readings is not None and not target:
        raise click.UsageError("--readings needs a TARGET.")
    inputs = [*target, *(value for name, value in options.items() if name != "report")]
    for path in filter(None, [output, readings, options["report"]]):
        refuse_to_replace(path, inputs)
        require_writable(path)

    from scancorrect.formats.ti3 import write_ti3
    from scancorrect.workflows.calibrate import calibrate

    with progress_bar("Calibrating", unit=" nodes") as progress:
        calibration = calibrate(
            target or None, **options, picture=output.with_suffix(".grid.png"), progress=progress
        )
    calibration.save(output)
    if readings is not None and calibration.patches is not None:
        write_ti3(readings, calibration.patches)
    if as_json:
        print_json(calibration.summary() | {"output": output})
    else:
        written = ", ".join(str(path) for path in (output, options["report"], readings) if path)
        click.echo(f"{calibration}\nWrote {written}")
