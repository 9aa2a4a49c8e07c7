"""One column for each unknown function: its estimate over its mean index."""

import ipywidgets as w
import numpy as np

from sfhwidgets.labelled import Array
from sfhwidgets.reports import display
from sfhwidgets.widgets.context import Context
from sfhwidgets.widgets.parts import classed, show
from sfhwidgets.widgets.plots.function import FunctionPlot
from sfhwidgets.widgets.plots.mean_index import MeanIndexPlot

_PRIOR_DRAWS = 5


class Columns(w.HBox):
    """Each column is made when its unknown is first free, and hidden while it is not.

    The `footer` lies in the same flow, so that on a narrow page a fourth column can wrap below
    it, and not push the verdict out of sight.
    """

    def __init__(self, context: Context, footer: w.VBox) -> None:
        super().__init__()
        classed(self, "columns")
        self._footer = classed(footer, "footer")
        self._context, self._columns = context, dict[str, w.VBox]()
        self.history = self._column("alpha").children[0]
        context.redraw_callbacks.append(self._draw)

    def _column(self, name: str) -> w.VBox:
        if name not in self._columns:
            plots = FunctionPlot(name), MeanIndexPlot(name)
            layout = {"flex": "3 0 280px" if name == "alpha" else "2 0 155px", "min_width": "0"}
            self._columns[name] = classed(w.VBox(plots, layout=layout), f"column-{name}")
            self.children = (*self._columns.values(), self._footer)
        return self._columns[name]

    def _draw(self) -> None:
        context, view, posterior = self._context, self._context.view, self._context.fit.posterior
        names = list(dict.fromkeys(["alpha", *display.free_functions(posterior)]))
        for place, name in enumerate(names):
            column = self._column(name)
            column.layout.order = str(place)
            function, index = column.children
            draws = self._draws(name) if view.prior_draws else None
            function.update(
                posterior,
                truth=view.truth,
                tolerance=view.tolerance,
                samples=context.samples,
                draws=draws,
            )
            index.update(posterior, tolerance=view.tolerance, span=context.span)
        for name, column in self._columns.items():
            show(column, name in names)

    def _draws(self, name: str) -> Array | None:
        """Curves from the prior. Their random numbers stay, so a slider deforms them smoothly."""
        fit = self._context.fit
        block = fit.inversion.problem(fit.priors).blocks[name]
        if not block.free:
            return None
        seeds = [(i, *name.encode()) for i in range(_PRIOR_DRAWS)]
        return np.array([block.draw(np.random.default_rng(seed)) for seed in seeds])
