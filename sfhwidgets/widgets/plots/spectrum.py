"""The spectrum, the model and the residuals."""

from collections.abc import Callable

import bqplot as bq
import numpy as np
import xarray as xr
from bqplot.interacts import BrushIntervalSelector

from sfhwidgets.labelled import Array
from sfhwidgets.reports import display
from sfhwidgets.reports.display import AGE_COLOURS, BLUE, GREY, RED
from sfhwidgets.widgets.plots.base import INK, Plot, decade_ticks, draw, set_axis, wavelength_ticks

_MOST_POINTS = 600  # About what a screen shows. More are averaged, until you zoom in.
# Both parts share one figure, whose y runs from 0 to 1: a second would slow every repaint.
_FLUX_FLOOR, _ZERO, _PER_SIGMA = 0.3, 0.125, 0.025


class SpectrumPlot(Plot):
    """Data, model, the light of three age ranges, and below them the residuals in σ.

    Dragging across it zooms, or else calls `brushed` with the observed range in Å.
    """

    def __init__(self, *, height: int = 165) -> None:
        super().__init__("spectrum", height)
        self.brushed: Callable[[float, float], None] = self.zoom
        self._posterior: xr.Dataset | None = None
        self._view: tuple[float, float] | None = None
        self._within_noise = self._band(GREY, 0.15)
        self._masked = self._line(GREY, width=0.8, opacities=[0.55])
        self._by_age = self._line(*AGE_COLOURS, width=1.2)
        self._model_error = self._band(RED, 0.3)
        self._data = self._line(INK, width=1)
        self._model = self._line(RED, width=1.4)
        self._residual = self._line(INK, width=0.8)
        self._band_errors = self._line(BLUE, width=1.5)
        self._bands = self._add(bq.Scatter, colors=[BLUE], default_size=36)
        self._model_bands = self._add(bq.Scatter, colors=[RED], marker="square", fill=False)
        self._figure.interaction = self._brush = BrushIntervalSelector(scale=self._x, color=BLUE)
        self._brush.observe(self._on_brush, "brushing")

    def zoom(self, blue: float | None = None, red: float | None = None) -> None:
        """Show these observed wavelengths; with none, show all."""
        self._view = None if blue is None or red is None else (blue, red)
        if self._posterior is not None:
            self.update(self._posterior)

    def update(self, posterior: xr.Dataset) -> None:
        self._posterior = posterior
        values = {name: array.values for name, array in posterior.variables.items()}
        at = values.get("band_wavelength", np.empty(0))
        extent = np.r_[values["pixel_lower"], values["pixel_upper"], at / 1.1, at * 1.1]
        blue, red = self._view or (extent.min(), extent.max())
        set_axis(self._x_axis, np.log10(blue), np.log10(red), wavelength_ticks(blue, red, 8))
        x, flux, good, model, spread, by_age, residual = _pixels(posterior, blue, red)

        # The data set the scale, so that it holds still while a slider moves the model.
        levels = np.r_[good[np.isfinite(good)], values.get("band_flux", [])]
        levels = levels[levels > 0] if (levels > 0).any() else np.abs(np.r_[values["error"], 1e-30])
        low, high = np.percentile(levels, [0, 100] if at.size else [5, 99.5])
        exponent = int(np.floor(np.log10(high)))
        if high > 20 * low:
            ends = np.log10([max(low / 6, high / 1e3), 1.6 * high])
            ticks = decade_ticks(*(ends - exponent))
            ticks = {10 ** (power + exponent): text for power, text in ticks.items()}
        else:
            ends = np.array([0, 1.2 * high])
            ticks = {
                t * 10.0**exponent: f"{t:g}"
                for t in display.round_ticks(0, ends[1] / 10.0**exponent, 4)
            }

        def height(f: Array) -> Array:
            level = np.log10(np.maximum(f, 1e-300)) if high > 20 * low else f
            share = (level - ends[0]) / (ends[1] - ends[0])
            return _FLUX_FLOOR + (1 - _FLUX_FLOOR) * np.where(
                share < -0.05, np.nan, np.minimum(share, 2)
            )

        def below(sigmas: Array) -> Array:
            return _ZERO + _PER_SIGMA * np.clip(sigmas, -5, 5)

        marks = {float(height(np.array(f))): text for f, text in ticks.items()}
        marks = {y: text for y, text in marks.items() if y >= _FLUX_FLOOR}
        set_axis(
            self._y_axis,
            0,
            1,
            marks | {float(below(np.array(s))): f"{s:+}σ".replace("-", "−") for s in (-3, 3)},
        )
        draw(self._within_noise, np.log10([blue, red]), below(np.array([[-3, -3], [3, 3]])))
        for mark, curve in (
            (self._masked, flux),
            (self._data, good),
            (self._model, model),
            (self._by_age, by_age),
        ):
            draw(mark, *((x, height(curve)) if x.size > 1 else ()))
        # A band cannot have gaps, so it runs straight across them, with no width.
        known = np.isfinite(model)
        beside_gap = ~(np.r_[True, known[:-1]] & np.r_[known[1:], True])
        half = np.where(beside_gap, 0.0, spread)[known]
        edges = np.nan_to_num(height(model[known] + np.outer([-1, 1], half)), nan=_FLUX_FLOOR)
        draw(self._model_error, *((x[known], edges) if half.any() else ()))
        draw(self._residual, x, below(residual))

        seen, error, predicted = (
            values.get(k, at) for k in ("band_flux", "band_error", "model_band_flux")
        )
        bars = np.nan_to_num(height(np.array([seen - error, seen + error]).T), nan=_FLUX_FLOOR)
        draw(self._band_errors, *((np.log10([at, at]).T, bars) if at.size else ()))
        points = np.r_[
            np.nan_to_num(height(seen), nan=_FLUX_FLOOR), below((seen - predicted) / error)
        ]
        draw(self._bands, np.log10(np.r_[at, at]), points)
        draw(self._model_bands, np.log10(at), np.nan_to_num(height(predicted), nan=_FLUX_FLOOR))
        legend = [("data", INK if x.size else BLUE, "solid"), ("model", RED, "solid")]
        if half.any():
            legend.append(("its error", RED, "area"))
        if x.size:
            legend += [
                (str(r), c, "solid") for r, c in zip(values["age_range"], AGE_COLOURS, strict=True)
            ]
        unit = f"10{display.superscript(exponent)}" + " erg/s/cm²/Å" * posterior.attrs["calibrated"]
        self._title(f"flux ({unit})", legend)

    def _on_brush(self, change: dict[str, bool]) -> None:
        chosen = self._brush.selected
        if change["new"] or chosen is None or len(chosen) != 2:
            return
        blue, red = sorted(10 ** np.asarray(chosen, dtype=float))
        self._brush.selected = None
        if red > blue * 1.0002:
            self.brushed(round(float(blue), 1), round(float(red), 1))


def _pixels(posterior: xr.Dataset, blue: float, red: float) -> tuple[Array, ...]:
    """log λ, all flux, fitted flux, model, its error, model by age and residual, thinned."""
    variables = posterior.variables
    flux, residual = variables["flux"].values, variables["residual"].values
    left_out = np.where(variables["good"].values & ~variables["clipped"].values, 0.0, np.nan)
    rows = [flux, flux + left_out, residual + left_out, variables["model_flux"].values]
    rows.append(
        variables["model_flux_error"].values if "model_flux_error" in variables else 0 * flux
    )
    rows.append(display.model_error_in_sigmas(posterior))
    wavelength, curves = display.with_gaps(
        posterior, np.vstack([*rows, variables["model_flux_by_age"].values])
    )
    inside = (wavelength >= blue) & (wavelength <= red)
    wavelength, curves = wavelength[inside], curves[:, inside]
    if wavelength.size > _MOST_POINTS:
        gaps = np.flatnonzero(np.isnan(curves[0]))
        regular = np.arange(0, wavelength.size, wavelength.size // _MOST_POINTS + 1)
        first = np.unique(np.r_[regular, gaps, np.minimum(gaps + 1, wavelength.size - 1)])
        counts = np.add.reduceat(np.isfinite(curves).astype(float), first, axis=1)
        curves = np.add.reduceat(np.nan_to_num(curves), first, axis=1) / np.where(
            counts, counts, np.nan
        )
        curves[[2, 5]] *= np.sqrt(counts[2])  # In the σ of the average.
        wavelength = np.add.reduceat(wavelength, first) / np.diff(np.r_[first, wavelength.size])
    residual = curves[2] / np.hypot(1, curves[5])  # The model's error does not average down.
    return np.log10(wavelength), curves[0], curves[1], curves[3], curves[4], curves[6:], residual
