"""The mean index of one unknown function."""

import numpy as np
import xarray as xr

from sfhwidgets.inversion.verdict import TOLERANCE, Span, checked_span
from sfhwidgets.reports.display import BLUE, GREEN, GREY
from sfhwidgets.widgets.plots.base import Plot, draw, set_axis, shade


class MeanIndexPlot(Plot):
    """I(u), and the box in which the rule wants it: 1 ± tolerance, over the span."""

    def __init__(self, unknown: str = "alpha", *, height: int = 110) -> None:
        super().__init__("mean-index", height)
        self.unknown = unknown
        set_axis(self._y_axis, -0.1, 1.55, {0: "0", 0.5: "0.5", 1: "1", 1.5: "1.5"})
        self._undecided = self._band(GREY, 0.2)
        self._target = self._band(GREEN, 0.22)
        self._curve = self._line(BLUE, width=2.5)

    def update(
        self, posterior: xr.Dataset, *, tolerance: float = TOLERANCE, span: Span | None = None
    ) -> None:
        index, history = posterior[f"{self.unknown}_mean_index"], self.unknown == "alpha"
        axis = posterior[index.dims[0]]
        # A curve that leaves the plot runs along its edge, so that it is not lost from sight.
        curve = np.clip(index.values, -0.09, 1.54)
        draw(self._curve, self._along(axis, sparse=not history), curve, exact=history)
        ends = checked_span(index, tolerance, span if axis.name == "log_age" else None)
        box = [[1 - tolerance] * 2, [1 + tolerance] * 2]
        legend = []
        if self.unknown == "calibration":  # Its I is near 0 however well its shape is known.
            return self._title("mean index of level")
        draw(self._target, ends if axis.name == "log_age" else np.log10(ends), box)
        if history:
            weak = index.values < 1 - tolerance
            draw(self._undecided, *shade(axis.values, weak, self._y.min, self._y.max))
            legend.append((f"1 ± {tolerance:g}", GREEN, "area"))
            if weak.any():
                legend.append(("prior decides", GREY, "area"))
        self._title("mean index", legend)
