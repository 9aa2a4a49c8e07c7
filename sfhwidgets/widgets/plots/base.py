"""What all plots share: a caption, two linear scales, and sending only what has changed.

Logarithmic axes are linear scales of logarithms, with ticks of our own. bqplot's log scale goes
blank at a value of 0, and its labels overlap.
"""

from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np
import xarray as xr

from sfhwidgets.bases.ages import STEP
from sfhwidgets.core.arrays import Array
from sfhwidgets.reports import display
from sfhwidgets.widgets.parts import Closing, classed, swatch

_STYLE = Path(__file__).with_name("style.css").read_text(encoding="utf-8")
INK = "var(--jp-ui-font-color1)"  # Black on a light theme, white on a dark one.


Legend = list[tuple[str, str, str]]  # Each entry is a text, a colour and a style of `swatch`.


class Plot(Closing):
    lookback = False  # Whether ages lie on a linear axis of Gyr.

    def __init__(self, name: str, height: int) -> None:
        self._x, self._y = (bq.LinearScale(min=0, max=1, allow_padding=False) for _ in "xy")
        self._x_axis, self._y_axis = self._axis(self._x, "bottom"), self._axis(self._y, "left")
        share = f"{height / 780:.3f} * (100vh - var(--sfh-frame, 0px))"  # of the window
        self._figure = bq.Figure(
            axes=[self._x_axis, self._y_axis],
            fig_margin={"top": 6, "bottom": 33, "left": 42, "right": 12},
            padding_y=0,
            display_toolbar=False,
            layout={
                "width": "auto",
                "height": f"clamp({0.85 * height:.0f}px, {share}, {1.7 * height:.0f}px)",
                "min_width": "0",
                "margin": "0",
            },
        )
        self._caption = w.HTML(layout={"margin": "2px 6px 0 4px", "overflow": "hidden"})
        style = w.HTML(f"<style>{_STYLE}</style>", layout={"display": "none"})
        super().__init__([style, self._caption, self._figure], layout={"min_width": "0"})
        classed(classed(self, "plot"), name)

    def __repr__(self) -> str:
        return f"{type(self).__name__}: a live plot"

    @staticmethod
    def _axis(scale: bq.Scale, side: str, label: str = "") -> bq.Axis:
        return bq.Axis(
            scale=scale, side=side, label=label, label_color=INK, grid_lines="none",
            label_offset="23px" if side == "top" else "29px",
            tick_style={"font-size": "11px", "fill": INK}, tick_values=[0.0],
        )  # fmt: skip

    def _add(self, kind: type, scales: Mapping[str, Any] | None = None, **traits: Any) -> Any:
        mark = kind(scales={"x": self._x, "y": self._y, **(scales or {})}, **traits)
        self._figure.marks = [*self._figure.marks, mark]
        return mark

    def _line(
        self, *colours: str, width: float = 2, style: str = "solid", **traits: Any
    ) -> bq.Lines:
        return self._add(
            bq.Lines, colors=list(colours), stroke_width=width, line_style=style, **traits
        )

    def _band(self, colour: str, opacity: float) -> bq.Lines:
        """The area between two curves."""
        fill: dict[str, Any] = {
            "fill": "between",
            "fill_colors": [colour],
            "fill_opacities": [opacity],
        }
        return self._line(colour, width=0, **fill)

    def _title(self, title: str, legend: Sequence[tuple[str, str, str]] = ()) -> None:
        """The line above the plot."""
        keys = "".join(
            f' <span style="white-space:nowrap;margin-left:.4em;font-size:11px">'
            f"{swatch(colour, style)}{escape(text)}</span>"
            for text, colour, style in legend
        )
        self._caption.value = f'<div class="sfh-caption"><b>{escape(title)}</b>{keys}</div>'

    def _along(self, axis: xr.DataArray, sparse: bool = False) -> Array:
        """Set the x axis to ages or wavelengths, and return the points' positions on it."""
        points = axis.values
        if axis.name == "log_age" and self.lookback:
            oldest = 10 ** (points[-1] + STEP / 2 - 9)
            ticks = {at: f"{at:g}" for at in display.round_ticks(0, oldest, 4 if sparse else 8)}
            self._x_axis.label = "lookback time (Gyr)"
            set_axis(self._x_axis, -0.01 * oldest, oldest, ticks)
            return self._place(points)
        self._x_axis.label = "age" if axis.name == "log_age" else axis.attrs["long_name"]
        if axis.name == "log_age":
            labels = {u: "" if sparse and u % 2 == 0 else t for u, t in display.AGE_TICKS.items()}
            set_axis(self._x_axis, points[0] - 0.05, points[-1] + 0.2, labels)
            return points
        ends, ticks = np.log10(points[[0, -1]]), wavelength_ticks(points[0], points[-1], 7)
        if sparse:
            kept = np.log10(display.two_ticks([10**at for at in ticks], points[0], points[-1]))
            ticks = {at: text if np.isclose(at, kept).any() else "" for at, text in ticks.items()}
        set_axis(self._x_axis, ends[0], ends[1], ticks)
        return np.log10(points)

    def _place(self, log_age: Array) -> Array:
        return 10 ** (log_age - 9) if self.lookback else log_age

    def _shade(self, band: bq.Lines, posterior: xr.Dataset, name: str, tolerance: float) -> bool:
        """Shade where the prior decides a function, and say whether it does anywhere."""
        by_age = posterior.variables[name].dims == ("log_age",)
        ends = display.prior_decides(posterior, name, tolerance)
        ends = self._place(ends) if by_age else np.log10(np.maximum(ends, 1))
        draw(band, *shade(ends, self._y.min, self._y.max))
        return bool(ends.size)

    def _fit_y(self, low: float, high: float, log: bool = False) -> None:
        """Make room for this range. Limits that will do are kept: rescaling is slow, and jumps."""
        span = max(high - low, 1e-3 * abs(high), 1e-6)
        bottom, top = self._y.min, self._y.max
        fitted = len(self._y_axis.tick_values) > 1
        if fitted and bottom <= low and high <= top and span > 0.45 * (top - bottom):
            return
        bottom, top = low - 0.12 * span * (low != 0 or log), high + 0.15 * span
        if not log:
            bottom = max(bottom, 0.0) if low >= 0 else bottom
            set_axis(
                self._y_axis, bottom, top, {t: f"{t:g}" for t in display.round_ticks(bottom, top)}
            )
        else:
            set_axis(self._y_axis, bottom, top, decade_ticks(bottom, top))


def draw(mark: Any, x: Any = (), y: Any = (), *, exact: bool = False) -> None:
    """Give a mark new arrays. With none, it shows nothing.

    Each message costs the page milliseconds, so unless `exact`, a curve that would move by a
    thousandth of the plot's height, a fraction of a pixel, stays as it is drawn.
    """
    scale, changes = mark.scales["y"], {}
    for name, values, unseen in (("x", x, 0), ("y", y, 1e-3 * (scale.max - scale.min))):
        new, old = np.array(values, dtype=np.float32), getattr(mark, name)
        new[np.isinf(new)] = np.nan
        if (
            new.shape != old.shape
            or (np.isnan(new) != np.isnan(old)).any()
            or (np.abs(new - old) > (0 if exact else unseen)).any()
        ):
            changes[name] = new
    if changes:
        with mark.hold_sync():
            for name, new in changes.items():
                setattr(mark, name, new)


def set_axis(axis: bq.Axis, low: float, high: float, ticks: Mapping[Any, str]) -> None:
    set_ticks(axis, {at: text for at, text in ticks.items() if low <= at <= high})
    with axis.scale.hold_sync():
        axis.scale.min, axis.scale.max = float(low), float(high)


def set_ticks(axis: bq.Axis, ticks: Mapping[Any, str]) -> None:
    ticks = {round(float(at), 5): text for at, text in ticks.items()}
    # The keys must read as JavaScript prints the numbers.
    labels = {
        np.format_float_positional(at + 0.0, trim="-"): text or " " for at, text in ticks.items()
    }
    # The labels go first: a change of ticks starts a transition that keeps the labels it found.
    changed, axis.tick_labels = labels != axis.tick_labels, labels
    if changed:
        axis.tick_values = np.array(list(ticks))


def decade_ticks(low: float, high: float) -> dict[float, str]:
    """Ticks for an axis of log10 values."""
    if high - low < 2.8 and -3 < low < high < 5:
        steps = (1, 2, 5) if high - low < 1.6 else (1, 3)
        values = [step * 10.0**power for power in range(-4, 6) for step in steps]
        return {np.log10(value): f"{value:g}" for value in values}
    powers = range(int(np.ceil(low)), int(np.floor(high)) + 1)
    return {
        power: f"{10.0**power:g}" if abs(power) < 3 else f"10{display.superscript(power)}"
        for power in powers
        if power % int(np.ceil((high - low) / 6)) == 0
    }


def wavelength_ticks(blue: float, red: float, most: int) -> dict[float, str]:
    """Ticks for an axis of log10 Å, none so near an end that its label would be cut."""
    margin = (red / blue) ** (0.35 / most**1.3)
    ticks = display.wavelength_ticks(blue * margin, red / margin, most)
    return {np.log10(t): f"{t:g} Å" if t < 1e4 else f"{t / 1e4:g} µm" for t in ticks}


def shade(ends: Array, low: float, high: float) -> tuple[Any, Any]:
    """x and y for a `_band` that covers these stretches, given as (stretch, 2)."""
    top = np.tile([low, high, high, low], len(ends))
    return (
        (np.repeat(ends.ravel(), 2), np.array([np.full(top.size, low), top]))
        if top.size
        else ((), ())
    )
