"""One unknown function, with its band."""

import bqplot as bq
import numpy as np
import xarray as xr

from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.recorded import free_names, limits_of
from sfhwidgets.fit.rule import TOLERANCE
from sfhwidgets.reports import display
from sfhwidgets.reports.display import BLUE, GREY, ORANGE, PURPLE, RED
from sfhwidgets.widgets.plots.base import INK, Plot, draw
from sfhwidgets.widgets.plots.pointer import Pointer


class FunctionPlot(Plot):
    """A widget that shows a function's estimate, 68% band, prior and truth.

    It is shaded where the mean index is low. The history has upper limits where no stars are
    detected, and the bins of `binned_history`.

    Parameters
    ----------
    unknown : str
        The function, such as "alpha" (the history), "metallicity" or "ebv".
    height : int
        In pixels.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> plot = sfh.widgets.FunctionPlot("metallicity")
    >>> plot.update(sfh.invert(sfh.mock_spectrum()), truth=False)
    """

    def __init__(self, unknown: str = "alpha", *, height: int = 165) -> None:
        super().__init__("function", height)
        self.unknown = unknown
        self._undecided = self._band(GREY, 0.2)
        self._draws = self._line(PURPLE, width=1, opacities=[0.7] * 12)
        self._error = self._band(BLUE, 0.25)
        self._prior = self._line(GREY, width=1.5, style="dashed")
        self._sampled = self._line(ORANGE, width=2, style="dashed")
        self._truth = self._line(INK, width=1.5)
        self._estimate = self._line(BLUE, width=2.5)
        self._limits = self._add(bq.Scatter, colors=[BLUE], marker="triangle-down", default_size=22)
        self._bins = self._line(RED, width=2)
        self._bin_limits = self._add(
            bq.Scatter, colors=[RED], marker="triangle-down", default_size=45
        )
        self._posterior: xr.Dataset | None = None
        Pointer(self, self._read)

    def update(
        self,
        posterior: xr.Dataset,
        *,
        truth: bool = True,
        tolerance: float = TOLERANCE,
        samples: xr.Dataset | None = None,
        draws: Array | None = None,
    ) -> None:
        """Show a fit.

        Parameters
        ----------
        posterior : xarray.Dataset
            A fit, as from `invert`.
        truth : bool
            Whether to draw the truth of a mock.
        tolerance : float
            How far below 1 the mean index may fall before the plot is shaded.
        samples : xarray.Dataset, optional
            Draws from `sample`, whose 68% band is added.
        draws : array, shape (curve, point), optional
            Further curves to draw, such as draws from the prior.
        """
        name, variables = self.unknown, posterior.variables
        self._posterior, history = posterior, name == "alpha"
        x = self._along(posterior[variables[name].dims[0]], sparse=not history)

        def plotted(values: Array) -> Array:
            """The history's axis is that of log10 SFR."""
            return values / np.log(10) if history else display.shown(posterior, name, values)

        estimate = plotted(variables[name].values)
        band = np.array(display.band(posterior, name))
        band = np.log10(band) if history else band
        curves = {self._estimate: estimate, self._prior: plotted(variables[f"{name}_prior"].values)}
        legend = [("fit", BLUE, "solid"), ("68%", BLUE, "area"), ("prior", GREY, "dashed")]
        limits = np.log10(limits_of(posterior, "sfr")) if history else np.full(x.size, np.nan)
        undetected = np.isfinite(limits)
        if undetected.any():
            legend.append(("upper limit", BLUE, "▼"))
        if truth and f"{name}_true" in variables:
            curves[self._truth] = plotted(variables[f"{name}_true"].values)
            legend.insert(2, ("truth", INK, "solid"))
        if samples is not None and name in samples:
            curves[self._sampled] = plotted(np.quantile(samples[name].values, [0.16, 0.84], (0, 1)))
            legend.insert(0, ("sampled", ORANGE, "dashed"))
        if draws is not None:
            curves[self._draws] = plotted(draws)
            legend.insert(0, ("prior draws", PURPLE, "solid"))

        low = min(curve.min() for curve in curves.values())
        high = max(curve.max() for curve in curves.values())
        if history:  # A band may run off the plot, where it is wide; it must not squash the rest.
            bins = display.binned_rates(posterior) if "alpha" in free_names(posterior) else None
            if bins is not None:
                legend.append(("resolved bins", RED, "solid"))
            top = np.max(limits[undetected], initial=band.max())
            low = max(min(low, max(band.min(), low - 0.7)), high - 7)
            self._fit_y(low, max(high, min(top, high + 0.7), low + 1), log=True)
            draw(self._limits, x[undetected], np.minimum(limits[undetected], self._y.max))
            self._draw_bins(bins)
        elif name == "metallicity":  # [M/H] has either sign, and a flat one still needs a scale.
            self._fit_y(min(low, band.min()) - 0.05, max(high, band.max()) + 0.05)
        else:
            self._fit_y(min(low, band.min()), max(high, min(band.max(), 2 * high)))
        for mark in (self._estimate, self._prior, self._truth, self._sampled, self._draws):
            draw(mark, x if mark in curves else (), curves.get(mark, ()), exact=history)
        draw(self._error, x, band)
        self._shade(self._undecided, posterior, name, tolerance)
        self._title(display.axis_title(posterior, name), legend if history else ())

    def _draw_bins(self, bins: tuple[Array, Array, Array, Array] | None) -> None:
        if bins is None:
            draw(self._bins)
            draw(self._bin_limits)
            return
        ages, rate, error, is_limit = bins
        ends, gap = self._place(ages), np.full(rate.size, np.nan)
        middle, rate = ends.mean(axis=1), np.minimum(rate, self._y.max)
        # One curve, with gaps: each bin's level, and then its error bar.
        x = np.c_[ends, middle, middle, middle, middle]
        y = np.c_[rate, rate, gap, rate - error, rate + error, gap]
        draw(self._bins, x.ravel(), y.ravel())
        draw(self._bin_limits, middle[is_limit], rate[is_limit])

    def _read(self, x: float) -> list[str]:
        if (posterior := self._posterior) is None:
            return []
        name, i = self.unknown, np.abs(self._estimate.x - x).argmin()
        axis, variables = display.axis_of(posterior, name), posterior.variables
        value, low, high = (
            curve[i]
            for curve in (
                display.shown(posterior, name, variables[name].values),
                *display.band(posterior, name),
            )
        )
        limit = limits_of(posterior, "sfr" if name == "alpha" else name)[i]
        estimate = (
            f"< {limit:.2g}" if np.isfinite(limit) else f"{value:.3g} ({low:.2g} to {high:.2g})"
        )
        said = [
            display.place(axis, axis.values[i]),
            f"{display.axis_title(posterior, name)} {estimate}",
        ]
        if name == "alpha":
            mass, light = variables["mass_formed"].values, variables["light_fraction"].values
            said.append(f"{mass[i] / mass.sum():.1%} of the mass, {light[i]:.1%} of the light")
        if name != "calibration":
            said.append(f"mean index {variables[f'{name}_mean_index'].values[i]:.2f}")
        return said
