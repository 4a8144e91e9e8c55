"""The plot of formulated matches."""

from matplotlib.figure import Figure

from scancorrect.report.figures import add_legend, curve_colours, draw_curves, label_axes, new_figure
from scancorrect.spectral.spectra import Spectra

__all__ = ["plot_formulation"]

_MOST_SHOWN = 10


def plot_formulation(matches: Spectra, wanted: Spectra | None = None) -> Figure:
    """The spectra of the first ten matches, each beside the wanted spectrum if there is one."""
    rows = list(range(min(len(matches), _MOST_SHOWN)))
    figure, shown = new_figure(), matches.take(rows)
    axes, colours = figure.subplots(), curve_colours(shown.names)
    draw_curves(axes, shown, colours=colours)
    title = "Matches" if len(shown) == len(matches) else f"The first {len(shown)} of {len(matches)} matches"
    if wanted is not None:
        draw_curves(axes, wanted.take(rows), colours=colours, label="", linestyle="--", linewidth=1)
        title += ", with the wanted spectra dashed"
    label_axes(axes, title=title, xlabel="Wavelength (nm)", ylabel="Reflectance or transmittance")
    add_legend(axes)
    return figure
