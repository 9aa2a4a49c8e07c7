"""Resolving kernels, as in the paper's figures."""

import xarray as xr

from sfhwidgets.reports import display
from sfhwidgets.widgets.plots.base import Plot, draw


class KernelPlot(Plot):
    """A widget that shows the resolving kernel K: the estimate's response to four spikes.

    Parameters
    ----------
    unknown : str
        The function, such as "alpha" (the history), "metallicity" or "ebv".
    height : int
        In pixels.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> plot = sfh.widgets.KernelPlot("alpha")
    >>> plot.update(sfh.invert(sfh.mock_spectrum()))
    """

    def __init__(self, unknown: str = "alpha", *, height: int = 200) -> None:
        super().__init__("kernel", height)
        self.unknown = unknown
        self._curves = self._line(*display.SERIES)

    def update(self, posterior: xr.Dataset) -> None:
        """Show a fit.

        Parameters
        ----------
        posterior : xarray.Dataset
            A fit, as from `invert`.
        """
        axis = posterior[posterior[self.unknown].dims[0]]
        places, responses = display.responses(posterior, self.unknown)
        draw(self._curves, self._along(axis), responses)
        self._fit_y(min(responses.min(), 0), max(responses.max(), 1e-3))
        labels = [display.place(axis, at) for at in places]
        legend = [
            (text, colour, "solid") for text, colour in zip(labels, display.SERIES, strict=False)
        ]
        self._title("a spike at", legend)
