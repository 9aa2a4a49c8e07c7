"""The mean index of one unknown function."""

import numpy as np
import xarray as xr

from sfhwidgets.fit.rule import TOLERANCE, Span, span_of
from sfhwidgets.reports.display import BLUE, GREEN, GREY
from sfhwidgets.widgets.plots.base import Plot, draw, set_axis


class MeanIndexPlot(Plot):
    """A widget that shows the mean index I(u), and a box for where it counts as close to 1.

    Parameters
    ----------
    unknown : str
        The function, such as "alpha" (the history), "metallicity" or "ebv".
    height : int
        In pixels.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> plot = sfh.widgets.MeanIndexPlot("alpha")
    >>> plot.update(sfh.invert(sfh.mock_spectrum()), tolerance=0.1)
    """

    def __init__(self, unknown: str = "alpha", *, height: int = 112) -> None:
        super().__init__("mean-index", height)
        self.unknown = unknown
        set_axis(self._y_axis, -0.1, 1.55, {0: "0", 0.5: "0.5", 1: "1", 1.5: "1.5"})
        self._undecided = self._band(GREY, 0.2)
        self._target = self._band(GREEN, 0.22)
        self._curve = self._line(BLUE, width=2.5)

    def update(
        self, posterior: xr.Dataset, *, tolerance: float = TOLERANCE, span: Span | None = None
    ) -> None:
        """Show a fit.

        Parameters
        ----------
        posterior : xarray.Dataset
            A fit, as from `invert`.
        tolerance, span
            The height and the width of the box, as for `scan_xi`.
        """
        index, history = posterior[f"{self.unknown}_mean_index"], self.unknown == "alpha"
        axis = posterior[index.dims[0]]
        # A curve that leaves the plot runs along its edge, so that it is not lost from sight.
        curve = np.clip(index.values, -0.09, 1.54)
        draw(self._curve, self._along(axis, sparse=not history), curve, exact=history)
        span = span if axis.name == "log_age" else None
        ends = np.array(span_of(posterior, self.unknown, tolerance, span))
        box = [[1 - tolerance] * 2, [1 + tolerance] * 2]
        ends = self._place(ends) if axis.name == "log_age" else np.log10(ends)
        draw(self._target, ends, box)
        legend = [(f"1 ± {tolerance:g}", GREEN, "area")]
        if self._shade(self._undecided, posterior, self.unknown, tolerance):
            legend.append(("prior decides", GREY, "area"))
        self._title("mean index I(u)" if history else "mean index", legend if history else ())
