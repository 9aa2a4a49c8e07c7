"""The history as cumulative mass."""

import numpy as np
import xarray as xr

from sfhwidgets.bases.ages import age_label
from sfhwidgets.reports import display
from sfhwidgets.reports.display import BLUE, GREY
from sfhwidgets.widgets.plots.base import INK, Plot, draw, set_axis
from sfhwidgets.widgets.plots.pointer import Pointer


class GrowthPlot(Plot):
    """The share of all mass that had formed by each time, with its 68% band."""

    def __init__(self) -> None:
        super().__init__("growth", 165)
        set_axis(self._y_axis, 0, 1.05, {0: "0", 0.25: "", 0.5: "0.5", 0.75: "", 1: "1"})
        self._undecided = self._band(GREY, 0.2)
        self._error = self._band(BLUE, 0.25)
        self._truth = self._line(INK, width=1.5)
        self._estimate = self._line(BLUE, width=2.5)
        self._growth = np.empty((4, 0))
        Pointer(self, self._read)

    def update(self, posterior: xr.Dataset, truth: bool, tolerance: float) -> None:
        self._growth = np.array(display.mass_growth(posterior))
        self._along(posterior.log_age)
        x, legend = (
            self._place(self._growth[0]),
            [("estimate", BLUE, "solid"), ("68%", BLUE, "area")],
        )
        draw(self._estimate, x, self._growth[1])
        draw(self._error, x, self._growth[2:])
        self._shade(self._undecided, posterior, "alpha", tolerance)
        if truth and "mass_formed_true" in posterior:
            draw(self._truth, x, display.share_older(posterior.mass_formed_true.values))
            legend.append(("truth", INK, "solid"))
        else:
            draw(self._truth)
        self._title("share of mass formed by then", legend)

    def _read(self, x: float) -> list[str]:
        if not self._growth.size:
            return []
        age, share, low, high = self._growth[:, np.abs(self._place(self._growth[0]) - x).argmin()]
        return [f"{age_label(age)} ago", f"{share:.1%} formed ({low:.1%} to {high:.1%})"]
