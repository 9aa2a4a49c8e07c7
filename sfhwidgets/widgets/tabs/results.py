"""Cumulative mass, and the derived values."""

import ipywidgets as w

from sfhwidgets.reports import html
from sfhwidgets.reports.summaries import results
from sfhwidgets.widgets.parts import classed
from sfhwidgets.widgets.plots.mass import MassPlot
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.tabs.base import Tab, side_by_side


class ResultsTab(Tab):
    label = "All results"

    def __init__(self, session: Session) -> None:
        self._session, self._plot, self._table = session, MassPlot(), classed(w.HTML(), "results")
        super().__init__([side_by_side(self._plot, self._table)])

    def draw(self) -> None:
        posterior = self._session.fit.posterior
        self._plot.update(posterior, self._session.truth)
        self._table.value = html.table(["", "value ± 1σ"], results(posterior))
