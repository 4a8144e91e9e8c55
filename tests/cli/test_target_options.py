import click
import pytest
from click.testing import CliRunner

from scancorrect.cli.target_options import target_options


@click.command()
@target_options
def command(reference, chart, corners):
    click.echo(corners)


@pytest.mark.parametrize(
    "text", ["1,2,3,4,5,6,7,8.5", "1,2 3,4 5,6 7,8.5", "(1, 2); (3, 4); (5, 6); (7, 8.5)"]
)
def test_corners_are_read_however_they_are_separated(text):
    assert (
        CliRunner().invoke(command, ["--corners", text]).stdout
        == "[[1.0, 2.0], [3.0, 4.0], [5.0, 6.0], [7.0, 8.5]]\n"
    )


@pytest.mark.parametrize("text", ["1,2,3", "a,b,c,d,e,f,g,h", "1,2,3,4,5,6,7,nan", ""])
def test_bad_corners_are_wrong_usage(text):
    result = CliRunner().invoke(command, ["--corners", text])
    assert result.exit_code == 2
    assert "four corners" in result.stderr
