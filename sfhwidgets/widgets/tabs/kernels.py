"""Resolving kernels, and what leaks into one age."""

from html import escape

import ipywidgets as w

from sfhwidgets.fit.recorded import symbol_of
from sfhwidgets.reports import display
from sfhwidgets.widgets.parts import classed, field
from sfhwidgets.widgets.plots.kernel import KernelPlot
from sfhwidgets.widgets.plots.leak import LeakPlot
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.tabs.base import Tab, side_by_side


def function_selector(name: str, tooltip: str) -> w.Dropdown:
    return field(w.Dropdown, "function", name, tooltip, 56, options=[("α = ln SFR", "alpha")])


def offer_functions(selector: w.Dropdown, session: Session) -> str:
    """Keep a selector on the fit's free functions, and return the one that is chosen."""
    posterior, chosen = session.fit.posterior, selector.value
    names = display.free_functions(posterior) or ["alpha"]
    options = tuple(
        (symbol_of(name, posterior.variables[name].attrs["symbol"]), name) for name in names
    )
    if selector.options != options:
        selector.options = options
        selector.value = chosen if chosen in names else names[0]
    return selector.value


class KernelTab(Tab):
    label = "Kernels"

    def __init__(self, session: Session) -> None:
        self._session, self._kernels, self._leaks = session, KernelPlot(), LeakPlot()
        self._function = function_selector("kernel-function", "Whose kernels to show")
        session.watch(self._function, lambda _: session.tell())
        tooltip = "Show what contributes to the estimated SFR at this age"
        self._age = field(
            w.FloatSlider,
            "log age",
            "kernel-age",
            tooltip,
            50,
            min=6,
            max=10.2,
            readout_format=".1f",
        )
        session.watch(self._age, lambda value: session.restyle(kernel_age=value))
        self._words = classed(w.HTML(), "leak-words")
        halves = w.VBox([self._function, self._kernels]), w.VBox([self._age, self._leaks])
        super().__init__([side_by_side(*halves), self._words])

    def draw(self) -> None:
        posterior = self._session.fit.posterior
        self._kernels.unknown = offer_functions(self._function, self._session)
        self._kernels.update(posterior)
        ages = posterior.log_age.values
        self._age.value = float(ages[abs(ages - self._session.kernel_age).argmin()])
        self._words.value = escape(self._leaks.update(posterior, self._age.value))
