"""The plot of a characterised scanner."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scancorrect.device.scanner import Scanner
from scancorrect.device.tone import CODES
from scancorrect.report.figures import add_legend, curve_colours, draw_curves, label_axes, new_figure
from scancorrect.spectral.cielab import compress
from scancorrect.spectral.lamp import Lamp

__all__ = ["plot_characterization"]


def plot_characterization(
    scanner: Scanner, scanned: np.ndarray, predicted: np.ndarray, lamp: Lamp | None = None
) -> Figure:
    """The sensitivities, the tone curves, the errors of held-out readings, and the lamp if it is known."""
    below: list[Any] = ["tone", "errors"] + ["lamp"] * (lamp is not None)
    figure = new_figure(3.0 + 2.5 * len(below), 6.0)
    panels = figure.subplot_mosaic([["curves"] * len(below), below], height_ratios=(3, 2))
    draw_curves(panels["curves"], scanner.sensitivities)
    label_axes(
        panels["curves"],
        title="Estimated sensitivities, lamp included",
        xlabel="Wavelength (nm)",
        ylabel="Share of white per nm",
    )
    add_legend(panels["curves"])

    lightness, errors = 116 * compress(scanned) - 16, 116 * (compress(predicted) - compress(scanned))
    for channel, colour in enumerate(curve_colours(scanner.sensitivities.names)):
        panels["tone"].plot(CODES[::16], scanner.tone[channel, ::16] - scanner.offset[channel], color=colour)
        panels["errors"].scatter(
            lightness[:, channel], errors[:, channel], s=5, color=colour, alpha=0.6, lw=0
        )
    label_axes(panels["tone"], title="Tone curves", xlabel="Stored value", ylabel="Reading")
    label_axes(panels["errors"], title="Held-out error", xlabel="Reading as L*", ylabel="Predicted − scanned")
    if lamp is not None:
        _draw_lamp(panels["lamp"], lamp)
    return figure


def _draw_lamp(axes: Axes, lamp: Lamp) -> None:
    draw_curves(axes, lamp.spectrum(), colours=["0.65"], lw=1)
    draw_curves(axes, lamp.continuum, colours=["0.1"])
    label_axes(axes, title="Lamp: continuum and lines", xlabel="Wavelength (nm)", ylabel="Relative power")
