"""Several histories over each other."""

import numpy as np
import xarray as xr

from sfhwidgets.reports import display
from sfhwidgets.widgets.plots.base import INK, Plot, draw

COLOURS = (
    INK, *display.SERIES, display.GREY, "#b8a600", "#8d6bd6", "#a8683a", "#e0558b", "#5cb85c",
    "#5b7f95", "#f08a6a", "#2bb5b8",
)  # fmt: skip


class ComparisonPlot(Plot):
    def __init__(self) -> None:
        super().__init__("comparison", 220)
        self._curves = self._line(*COLOURS, width=1.6)

    def update(self, fits: xr.Dataset) -> None:
        curves = fits.alpha.values / np.log(10)
        draw(self._curves, self._along(fits.log_age), curves)
        high = np.nanmax(curves)
        self._fit_y(min(max(np.nanmin(curves), high - 7), high - 1), high, log=True)
        self._title(display.axis_title(fits, "alpha"))
