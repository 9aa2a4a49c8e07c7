"""Draws from a posterior as a corner plot: each number alone, and against each other one."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy import ndimage

from sfhwidgets.core.arrays import Array
from sfhwidgets.reports.display import BLUE, round_ticks
from sfhwidgets.reports.figures.page import WIDTHS, Page, chosen_panels
from sfhwidgets.reports.numbers import decimals, with_units
from sfhwidgets.reports.samples import PERCENTILES, sample_quality, shown_draws, single_numbers

# The usual panels, the most wanted first, with titles that fit under them.
_USUAL = {
    "total_mass_formed": "M formed",
    "log_age_light": "age, light",
    "log_metallicity_light": "[M/H], light",
    "a_v": "A_V",
    "sfr_100myr": "SFR, 100 Myr",
    "t50": "t50",
}
_MOST_PANELS = {1: 3, 2: 6}  # by the number of columns
_ENCLOSED = (0.95, 0.68)
_CELLS = 48  # along each side of a panel


def corner_figure(samples: xr.Dataset, columns: int, panels: Sequence[str] | None) -> Page:
    labels = single_numbers(samples)
    if not labels:
        raise ValueError(
            "No single number varies in these samples, so they have no corner plot: draw their "
            "bands with figure(posterior, samples=samples)."
        )
    usual = ([name for name in _USUAL if name in labels] or list(labels))[: _MOST_PANELS[columns]]
    names = list(dict.fromkeys(chosen_panels(usual if panels is None else panels, list(labels))))
    draws, titles = [], []
    for name in names:
        values, units, in_log = shown_draws(samples, name)
        title = f"{'log ' * in_log}{_USUAL.get(name, labels[name])}"
        units = with_units("", units).strip(" ()")
        draws.append(values)
        titles.append(f"{title}\n({units})" if units else title)
    spans = [_span(values) for values in draws]

    page = Page(columns, WIDTHS[columns] + 0.3)
    grid = page.add_gridspec(len(names), len(names))
    for column, row in combinations_with_replacement(range(len(names)), 2):
        axes = page.add_subplot(grid[row, column])
        if row == column:
            _draw_one(axes, draws[row], spans[row])
            axes.title.set_in_layout(row == 0)  # The others have an empty place above them.
        else:
            _draw_pair(axes, draws[column], draws[row], (spans[column], spans[row]))
            axes.set(ylim=spans[row], yticks=_ticks(spans[row]))
        axes.set(xlim=spans[column], xticks=_ticks(spans[column]))
        is_lowest, is_leftmost = row == len(names) - 1, column == 0 < row
        axes.set_xlabel(titles[column] if is_lowest else "")
        axes.set_ylabel(titles[row] if is_leftmost else "")
        axes.tick_params(labelbottom=is_lowest, labelleft=is_leftmost)
        axes.tick_params("x", labelrotation=45)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(ticker.ScalarFormatter(useOffset=False))
    page.align_labels()
    note = f"{sample_quality(samples)}.\nThe contours hold 68% and 95% of the draws."
    note = page.wrapped(note.replace("R̂", "R-hat"))  # Few fonts can set the accent.
    page.supxlabel(note, x=0.01, ha="left", fontsize=7, parse_math=False)
    return page.finish([])


def _span(draws: Array) -> tuple[float, float]:
    """A few stray draws must not squash the rest."""
    low, high = np.percentile(draws, [0.5, 99.5])
    margin = 0.15 * (high - low) or 0.5
    return low - margin, high + margin


def _ticks(span: tuple[float, float]) -> list[float]:
    """None is so near an end that its label would meet the next panel's."""
    margin = 0.06 * (span[1] - span[0])
    return round_ticks(span[0] + margin, span[1] - margin, 4)


def _draw_one(axes: Axes, draws: Array, span: tuple[float, float]) -> None:
    counts, edges = np.histogram(draws, 20, span)
    axes.stairs(counts, edges, fill=True, color=BLUE, alpha=0.2)
    axes.stairs(counts, edges, color=BLUE, lw=1)
    low, median, high = np.percentile(draws, PERCENTILES)
    for place, style in ((low, ":"), (median, "-"), (high, ":")):
        axes.axvline(place, color="0.3", ls=style, lw=0.6)
    form = f"z.{max(decimals((high - low) / 2), 0)}f"
    title = f"{median:{form}}\n+{high - median:{form}} -{median - low:{form}}"
    axes.set_title(title.replace("-", "−"), fontsize=7, pad=3)
    axes.set(yticks=[], ylim=(0, 1.1 * counts.max()))


def _draw_pair(axes: Axes, x: Array, y: Array, spans: Sequence[tuple[float, float]]) -> None:
    axes.plot(x, y, ".", color="0.35", ms=1.2, mew=0, alpha=0.6, zorder=1)
    counts, *edges = np.histogram2d(x, y, _CELLS, spans)
    # Scott's rule for the width, with about seven standard deviations across a panel.
    density = ndimage.gaussian_filter(counts, _CELLS / 7 * x.size ** (-1 / 6))
    # The levels are set by the draws themselves, so that smoothing does not widen the contours.
    at_draws = np.repeat(density.ravel(), counts.ravel().astype(int))
    at_draws = np.r_[at_draws, np.zeros(x.size - at_draws.size)]
    levels = np.unique(np.quantile(at_draws, 1 - np.array(_ENCLOSED)))
    across, up = ((own[1:] + own[:-1]) / 2 for own in edges)
    for level in levels:
        axes.contourf(across, up, density.T, [level, np.inf], colors=BLUE, alpha=0.2)
    axes.contour(across, up, density.T, levels, colors=BLUE, linewidths=0.7)
