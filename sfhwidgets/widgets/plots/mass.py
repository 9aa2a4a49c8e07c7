"""Cumulative mass."""

import numpy as np
import xarray as xr

from sfhwidgets.reports import display
from sfhwidgets.widgets.plots.base import INK, Plot, decade_ticks, draw, set_axis


class MassPlot(Plot):
    def __init__(self) -> None:
        super().__init__("mass", 220)
        set_axis(self._y_axis, -4.1, 0.15, decade_ticks(-4, 0))
        self._curves = self._line(display.BLUE, display.ORANGE, INK)

    def update(self, posterior: xr.Dataset, truth: bool) -> None:
        shares = {"mass": "mass_formed", "light": "light_fraction", "true mass": "mass_formed_true"}
        shares = {k: v for k, v in shares.items() if v in posterior and (truth or k != "true mass")}
        summed = display.cumulative_mass(
            np.array([posterior[name].values for name in shares.values()])
        )
        draw(self._curves, self._along(posterior.log_age), np.log10(np.maximum(summed, 1e-9)))
        legend = [(text, c, "solid") for text, c in zip(shares, self._curves.colors, strict=False)]
        self._title("share up to this age", legend)
