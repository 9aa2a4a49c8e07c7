"""The gas's lines, what follows from them, and the BPT diagram."""

import ipywidgets as w
import xarray as xr

from sfhwidgets.reports.html import gas_html
from sfhwidgets.widgets.parts import classed, show
from sfhwidgets.widgets.plots.bpt import BPTPlot
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.tabs.base import Tab, side_by_side


class GasTab(Tab):
    label = "Gas"

    def __init__(self, session: Session) -> None:
        self._session = session
        self._words = classed(w.HTML(), "gas-results")
        self._plot = BPTPlot()
        super().__init__([side_by_side(self._words, self._plot)])

    def draw(self) -> None:
        fit = self._session.fit
        absent = "This fit has no emission lines."
        if fit.inversion.options.gas == "mask":
            absent = "The emission lines are masked. To fit them, use the section ‘Gas’."
        self._words.value = gas_html(fit.posterior) or absent
        others = xr.Dataset() if fit.data.catalogue is None else fit.data.catalogue.origin
        show(self._plot, self._plot.update(fit.posterior, others))
