import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from scancorrect.calibration.trial import try_calibration
from scancorrect.chart.geometry import rectangle
from scancorrect.errors import ScancorrectError
from scancorrect.report import calibration_plots as plots
from scancorrect.report.board import board_of
from scancorrect.report.figures import save_figure
from scancorrect.spectral.colour_science import colour
from tests.report.studio import CURVES, LAYOUT, calibration, chart


def verified(**changes):
    return try_calibration(calibration(), replace(chart(batch=1), **changes))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", plots.__all__)
def test_each_plot_is_drawn_without_pyplot(name, tmp_path):
    figure = getattr(plots, name)(verified(flaws={"A1": "uneven"}))
    save_figure(figure, tmp_path / "plot.png")
    assert (tmp_path / "plot.png").stat().st_size > 5000
    pyplot = sys.modules.get("matplotlib.pyplot")  # colour-science imports it
    assert pyplot is None or not pyplot.get_fignums()


def test_the_histogram_counts_every_patch_once():
    axes = plots.plot_error_histogram(calibration()).axes[0]
    assert sum(bar.get_height() for bar in axes.patches) == len(calibration().validation.ids)
    assert axes.get_title("left").startswith("Cross-validated")


def test_the_tone_curves_are_the_simulated_scanners():
    for line in plots.plot_tone_curves(calibration()).axes[0].lines:
        stored, light = line.get_xydata()[20:100].T / 100
        assert light == pytest.approx(stored**2.2, abs=0.01)


def test_a_blue_cast_shows_as_negative_b():
    lines = plots.plot_grey_balance(verified(rgb=chart(batch=1).rgb * [1, 1, 1.05])).axes[0].lines
    (b,) = (line.get_ydata() for line in lines if line.get_label() == "b*")
    assert len(b) == 10 and (b < -1).all()


def test_what_a_calibration_lacks_is_said():
    bare = calibration(scanner=CURVES, medium="velvia")
    with pytest.raises(ScancorrectError, match="without a target"):
        plots.plot_error_map(bare)
    with pytest.raises(ScancorrectError, match="no dyes"):
        plots.plot_dyes(replace(bare, medium=None))


def test_swatches_agree_with_colour_science():
    result, library = verified(), colour()
    d50 = library.CCS_ILLUMINANTS["CIE 1931 2 Degree Standard Observer"]["D50"]
    expected = library.XYZ_to_sRGB(library.Lab_to_XYZ(result.reference, d50), d50, "Bradford").clip(0, 1)
    assert np.array([to_rgb(cell.reference) for cell in board_of(result).cells]) == pytest.approx(
        expected, abs=0.01
    )


def test_ids_place_the_patches_in_any_order():
    board = board_of(try_calibration(calibration(), chart(batch=1).take(np.arange(60)[::-1])))
    cells = {cell.id: (round(cell.x), round(cell.y)) for cell in board.cells}
    assert (cells["A1"], cells["C7"]) == ((0, 0), (6, 2))
    assert sorted(board.rows, key=board.rows.get) == list("ABCDEF") and len(board.columns) == 10


def test_outlines_place_numbered_patches_upright():
    result, turn = verified(ids=tuple(map(str, range(60)))), np.array([[0.6, 0.8], [0.8, -0.6]])
    outlines = 20 * (LAYOUT.centres[:, None] + rectangle((-0.2, -0.2), (0.2, 0.2))) @ turn
    places = [(cell.x, cell.y) for cell in board_of(result, outlines).cells]
    assert np.array(places) == pytest.approx(LAYOUT.centres - 0.5, abs=0.01)
    assert board_of(result).order == "in the order of the file"


def test_of_thousands_of_patches_the_worst_are_shown():
    many = replace(chart(batch=1).take(np.arange(3000) % 60), ids=tuple(map(str, range(3000))))
    result = try_calibration(calibration(), many)
    board = board_of(result)
    assert (len(board.cells), board.cells[0].error) == (1000, result.maximum)
