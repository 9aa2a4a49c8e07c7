"""The panels of one unknown function: its estimate, its kernels and its mean index."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.markers import CARETDOWNBASE

from sfhwidgets.fit.recorded import limits_of, role_of
from sfhwidgets.fit.rule import saved_rule
from sfhwidgets.model import curves
from sfhwidgets.reports import display
from sfhwidgets.reports.display import BLUE, GREY, ORANGE, RED
from sfhwidgets.reports.figures.page import DASHES, LEGEND, dress_index, log_y


def draw_estimate(axes: Axes, posterior: xr.Dataset, name: str, samples: xr.Dataset | None) -> None:
    points = display.axis_of(posterior, name)
    history = role_of(posterior, name) == "history"
    limit = limits_of(posterior, "sfr" if history else name)
    detected = np.isnan(limit)
    axes.fill_between(
        points, *display.band(posterior, name), where=detected, color=BLUE, alpha=0.2, lw=0
    )
    styles: dict[str, dict[str, Any]] = {
        "": {"color": BLUE, "lw": 1.3, "label": "estimate, 68%"},
        "_prior": {"color": GREY, "lw": 1, "ls": ":", "label": "prior"},
        "_true": {"color": "k", "lw": 0.8, "label": "truth"},
    }
    for suffix, style in styles.items():
        if name + suffix in posterior:
            values = display.shown(posterior, name, posterior[name + suffix].values)
            axes.plot(points, values if suffix else np.where(detected, values, np.nan), **style)
    if not detected.all():
        estimate = display.shown(posterior, name, posterior[name].values)
        axes.plot(points, estimate, color=BLUE, lw=0.6, alpha=0.5)
        axes.plot(points, limit, "v", color=BLUE, ms=2.5, label="2σ upper limit")
    if name == "tau":  # As in the paper's Fig. 9; a grey offset is beyond the data's reach.
        k = curves.TAU_PER_MAGNITUDE * curves.calzetti(points.values)
        ebv, offset = np.polyfit(k, posterior.tau.values, 1, w=points.values**-0.5)
        nearest = axes.plot(points, offset + ebv * k, "-.", color=RED, lw=1)
        label = f"Calzetti, E(B−V)\n= {ebv:.2f}, + {offset:.2f}".replace("+ -", "− ")
        axes.legend(nearest, [label], loc="upper right", **LEGEND)
    if samples is not None and name in samples:
        edges = samples[name].quantile([0.16, 0.84], ("chain", "draw")).values
        edges = display.shown(posterior, name, edges)
        axes.plot(points, edges.T, "--", color=ORANGE, lw=1, label=["sampled 68%", "_"])
    if history and posterior.alpha_prior_sigma.any():
        _draw_bins(axes, posterior)
    axes.set_ylabel(display.axis_title(posterior, name))
    axes.set_ymargin(0.18)  # Room for the panel's letter.
    if history:
        log_y(axes)
    _shade_where_the_prior_decides(axes, posterior, name)


def _draw_bins(axes: Axes, posterior: xr.Dataset) -> None:
    ages, rate, error, is_limit = display.binned_rates(posterior)
    ages = np.minimum(ages, posterior.log_age.values[-1])
    middle = ages.mean(axis=1)
    style: dict[str, Any] = {"color": RED, "lw": 1.1}
    axes.hlines(10**rate, ages[:, 0], ages[:, 1], label="resolved bins", **style)
    axes.vlines(middle, 10 ** (rate - error), 10 ** (rate + error), **style)
    axes.plot(middle[is_limit], 10 ** rate[is_limit], ls="", marker=CARETDOWNBASE, ms=5, color=RED)


def draw_kernels(axes: Axes, posterior: xr.Dataset, name: str) -> None:
    """Each curve is the response to a spike at the place that the legend names."""
    points = display.axis_of(posterior, name)
    spikes = zip(*display.responses(posterior, name), DASHES, display.SERIES, strict=False)
    for place, response, dash, colour in spikes:
        axes.plot(points, response, dash, color=colour, lw=1, label=display.place(points, place))
    low, high = axes.get_ylim()
    axes.set(ylabel="kernel", ylim=(low, high + 0.5 * (high - low)))
    axes.legend(loc="upper right", ncols=2, **LEGEND | {"fontsize": 6, "columnspacing": 0.6})


def draw_mean_index(axes: Axes, posterior: xr.Dataset, name: str) -> None:
    axes.plot(display.axis_of(posterior, name), posterior[f"{name}_mean_index"], color=BLUE, lw=1.3)
    dress_index(axes, saved_rule(posterior)[0])
    _shade_where_the_prior_decides(axes, posterior, name)


def draw_mass(axes: Axes, posterior: xr.Dataset) -> None:
    ages, share, low, high = display.mass_growth(posterior)
    axes.fill_between(ages, low, high, color=BLUE, alpha=0.2, lw=0)
    axes.plot(ages, share, color=BLUE, lw=1.3)
    if "mass_formed_true" in posterior:
        axes.plot(ages, display.share_older(posterior.mass_formed_true.values), color="k", lw=0.8)
    axes.set(ylabel="share of mass older", ylim=(0, 1.25))


def _shade_where_the_prior_decides(axes: Axes, posterior: xr.Dataset, name: str) -> None:
    for ends in display.prior_decides(posterior, name, saved_rule(posterior)[0]):
        axes.axvspan(*ends, color="0.9", lw=0, zorder=0, label="prior decides")
