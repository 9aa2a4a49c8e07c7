"""Cumulative mass, and the derived values."""

import ipywidgets as w

from sfhwidgets.reports.summaries import results
from sfhwidgets.widgets.context import Context
from sfhwidgets.widgets.parts import classed, html_table
from sfhwidgets.widgets.plots.mass import MassPlot
from sfhwidgets.widgets.tabs.base import Tab, side_by_side


class ResultsTab(Tab):
    label = "Mass and ages"

    def __init__(self, context: Context) -> None:
        self._context, self._plot, self._table = context, MassPlot(), classed(w.HTML(), "results")
        super().__init__([side_by_side(self._plot, self._table)])

    def draw(self) -> None:
        posterior = self._context.fit.posterior
        self._plot.update(posterior, self._context.view.truth)
        self._table.value = html_table(["", "value ± 1σ"], results(posterior))
