"""Cumulative mass, the resolved bins, and the derived values."""

import ipywidgets as w

from sfhwidgets.analysis.binning import binned_history
from sfhwidgets.reports import html
from sfhwidgets.reports.error_parts import HEADING, error_part_rows
from sfhwidgets.reports.summaries import binned_rows, results
from sfhwidgets.widgets.parts import classed
from sfhwidgets.widgets.plots.mass import MassPlot
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.tabs.base import Tab, side_by_side


class ResultsTab(Tab):
    label = "All results"

    def __init__(self, session: Session) -> None:
        self._session, self._plot, self._table = session, MassPlot(), classed(w.HTML(), "results")
        self._bins = classed(w.HTML(), "resolved-bins")
        self._parts = classed(w.HTML(), "error-parts")
        left = w.VBox([self._bins, self._plot, self._parts])
        super().__init__([side_by_side(left, self._table)])

    def draw(self) -> None:
        posterior = self._session.fit.posterior
        self._plot.update(posterior, self._session.truth)
        bins = html.table(*binned_rows(binned_history(posterior)))
        self._bins.value = f"<b>The bins that these data resolve</b>{bins}"
        self._table.value = html.table(["", "value ± 1σ"], results(posterior))
        self._parts.value = f"<b>{HEADING}</b>{html.table(*error_part_rows(posterior))}"
