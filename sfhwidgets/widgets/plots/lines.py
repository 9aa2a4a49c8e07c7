"""The fluxes of the hydrogen lines, beside the model's."""

import bqplot as bq
import numpy as np
import xarray as xr

from sfhwidgets.basics.hydrogen import LINES
from sfhwidgets.fit.recorded import is_limit
from sfhwidgets.reports import display
from sfhwidgets.reports.display import GREEN, RED
from sfhwidgets.widgets.plots.base import Plot, draw, set_axis


class LinesPlot(Plot):
    def __init__(self) -> None:
        super().__init__("line-fluxes", 190)
        self._errors = self._line(GREEN, width=1.5)
        self._observed = self._add(bq.Scatter, colors=[GREEN], marker="diamond", default_size=50)
        self._limits = self._add(
            bq.Scatter, colors=[GREEN], marker="triangle-down", default_size=50
        )
        self._model = self._add(bq.Scatter, colors=[RED], marker="square", fill=False)

    def update(self, posterior: xr.Dataset) -> None:
        fluxes = np.array([posterior[k] for k in ("line_flux", "line_error", "model_line_flux")])
        exponent = int(np.floor(np.log10(fluxes.max())))
        observed, error, model = fluxes / 10.0**exponent
        x, limits = np.arange(observed.size), is_limit(posterior, "line")
        names = [LINES[name].symbol for name in posterior.line.values]
        set_axis(self._x_axis, -0.5, x.size - 0.5, dict(enumerate(names)))
        self._fit_y(min((observed - error).min(), 0), max((observed + error).max(), model.max()))
        draw(self._observed, x[~limits], observed[~limits])
        draw(self._limits, x[limits], observed[limits])
        draw(self._errors, np.c_[x, x], np.c_[observed - error, observed + error])
        draw(self._model, x, model)
        legend = [] if limits.all() else [("observed", GREEN, "◆")]
        if limits.any():
            legend.append(("upper limit", GREEN, "▼"))
        title = f"line flux (10{display.superscript(exponent)} erg/s/cm²)"
        self._title(title, [*legend, ("model", RED, "□")])
