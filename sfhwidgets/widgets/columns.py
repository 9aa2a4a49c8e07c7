"""One column for each unknown function, with its estimate over its mean index."""

import ipywidgets as w
import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.reports import display
from sfhwidgets.widgets.parts import classed, mark_if, show
from sfhwidgets.widgets.plots.function import FunctionPlot
from sfhwidgets.widgets.plots.growth import GrowthPlot
from sfhwidgets.widgets.plots.mean_index import MeanIndexPlot
from sfhwidgets.widgets.session import Session

_PRIOR_DRAWS = 5


class Columns(w.HBox):
    """Each column is made when its unknown first varies, and hidden while it does not.

    The answer and the footer lie in the same flow, so that on a narrow page the last columns can
    wrap below them, and not push them out of sight.
    """

    def __init__(self, session: Session, answer: w.Widget, footer: w.VBox) -> None:
        super().__init__()
        classed(self, "functions")
        self._session, self._last = session, (answer, classed(footer, "footer"))
        self._columns: dict[str, w.VBox] = {}
        self.history, index = self._column("alpha").children
        self._growth = GrowthPlot()
        self._columns["alpha"].children = self.history, self._growth, index
        session.observe(self._follow)

    def _column(self, name: str) -> w.VBox:
        if name not in self._columns:
            column = classed(w.VBox([FunctionPlot(name), MeanIndexPlot(name)]), "column")
            self._columns[name] = classed(column, f"column-{name}")
            self.children = (*self._columns.values(), *self._last)
        return self._columns[name]

    def _follow(self) -> None:
        session, posterior = self._session, self._session.fit.posterior
        names = display.main_functions(posterior)
        show(self.history, not session.cumulative)
        show(self._growth, session.cumulative)
        for place, name in enumerate(names):
            column = self._column(name)
            mark_if(column, "third", place >= 2)
            for plot in column.children:
                plot.lookback = session.lookback
            function, index = column.children[0], column.children[-1]
            if name == "alpha" and session.cumulative:
                self._growth.update(posterior, session.truth, session.tolerance)
            else:
                function.update(
                    posterior,
                    truth=session.truth,
                    tolerance=session.tolerance,
                    samples=session.samples,
                    draws=self._draws(name) if session.prior_draws else None,
                )
            index.update(posterior, tolerance=session.tolerance, span=session.usable_span)
        for name, column in self._columns.items():
            show(column, name in names)

    def _draws(self, name: str) -> Array | None:
        """Curves from the prior. Their random numbers stay, so a slider deforms them smoothly."""
        fit = self._session.fit
        block = fit.inversion.problem(fit.priors).blocks[name]
        if not block.free:
            return None
        seeds = [(i, *name.encode()) for i in range(_PRIOR_DRAWS)]
        return np.array([block.draw(np.random.default_rng(seed)) for seed in seeds])
