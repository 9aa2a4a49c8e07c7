"""χ² against the trial redshift."""

import bqplot as bq
import numpy as np
import xarray as xr

from sfhwidgets.reports.display import BLUE, GREEN, ORANGE
from sfhwidgets.widgets.plots.base import INK, Plot, draw, set_axis

_MOST_POINTS = 1500
_TICKS = (0, 0.2, 0.5, 1, 2, 3, 5, 7, 10, 15)


class RedshiftPlot(Plot):
    def __init__(self) -> None:
        super().__init__("redshift-search", 200)
        self._x_axis.label = "trial redshift"
        self._in_use = self._line(INK, width=1, style="dashed")
        self._curve = self._line(BLUE, width=1.2)
        self._rivals = self._add(bq.Scatter, colors=[ORANGE], default_size=30)
        self._best = self._add(bq.Scatter, colors=[GREEN], default_size=70)

    def update(self, search: xr.Dataset, in_use: float) -> None:
        x, excess = np.log1p(search.trial_redshift.values), search.chi2.values
        excess = excess - excess.min()
        # The lowest of each few points is drawn, so that no narrow minimum is lost.
        first = np.arange(0, x.size, x.size // _MOST_POINTS + 1)
        set_axis(self._x_axis, x[0] - 0.02, x[-1], {np.log1p(z): f"{z:g}" for z in _TICKS})
        self._fit_y(-0.04 * excess.max(), excess.max())
        draw(self._curve, x[first], np.minimum.reduceat(excess, first))
        draw(self._rivals, np.log1p(search.rival_redshift.values), search.rival_delta_chi2.values)
        draw(self._best, [np.log1p(search.redshift.item())], [0])
        draw(self._in_use, [np.log1p(in_use)] * 2, [self._y.min, self._y.max])
        legend = [("best", GREEN, "●"), ("rivals", ORANGE, "●"), ("in use", INK, "dashed")]
        self._title("χ² above the best", legend)
