"""What the parts of one panel share."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from sfhwidgets.inversion.verdict import TOLERANCE, Span
from sfhwidgets.notices import silenced
from sfhwidgets.widgets import parts
from sfhwidgets.widgets.jobs import JobBar
from sfhwidgets.widgets.state import Fit, State
from sfhwidgets.widgets.status import Status


@dataclass
class View:
    """Choices that restyle the panel, and need no new fit."""

    tolerance: float = TOLERANCE
    span: Span | None = None
    kernel_age: float = 8.0
    truth: bool = True
    prior_draws: bool = False


class Context:
    """The state, the view, and the way in which a control's action is run and its errors shown."""

    def __init__(self, state: State) -> None:
        self.state, self.view, self.status = state, View(), Status()
        self.jobs = JobBar(self.guard, lambda: self.guard(lambda: self.tell("Cancelled.")))
        self.samples: xr.Dataset | None = None
        self.redraw_callbacks: list[Callable[[], None]] = []  # Each brings one part up to date.
        self.failed: Callable[[bool], None] = lambda failed: None
        self._syncing, self._drawn = False, state.fit.choices
        state.listeners.append(self.redraw)

    @property
    def fit(self) -> Fit:
        return self.state.fit

    @property
    def span(self) -> Span | None:
        """The user's range of ages, unless these data have none of it."""
        span, ages = self.view.span, self.fit.inputs.model.galaxy.ages.points
        return span if span and span[0] <= ages[-1] and span[1] >= ages[0] else None

    def redraw(self, news: str = "") -> None:
        with self.state.lock:
            if self.fit.choices is not self._drawn:  # A job or samples of the old fit are void.
                self._drawn, self.samples = self.fit.choices, None
                self.jobs.cancel()
            self.refresh()
            self.tell(news)

    def refresh(self) -> None:
        """Bring every control and open plot in line with the fit. That is no user's action."""
        before, self._syncing = self._syncing, True
        try:
            for draw in self.redraw_callbacks:
                draw()
        finally:
            self._syncing = before

    def tell(self, news: str = "", doubtful: bool = False) -> None:
        """Show the verdict, or some news in its place."""
        self.failed(False)
        self.status.describe(self.fit.posterior, self.view.tolerance, self.span, news, doubtful)

    def guard(self, action: Callable[[], Any]) -> None:
        """Run a user's action. An error would show nowhere on the page, so the status gets it."""
        with self.state.lock:
            if self._syncing or self.status.comm is None:
                return
            try:
                with silenced():
                    action()
            except Exception as error:
                if not isinstance(error, ValueError | OSError):
                    logging.getLogger("sfhwidgets").exception("A control failed")
                self.refresh()  # The controls go back to the fit on screen.
                self.failed(True)
                self.status.complain(error)

    def watch(self, control: w.Widget, action: Callable[[Any], Any], trait: str = "value") -> Any:
        """Call `action` with each value that the user gives a control."""

        def changed(change: dict[str, Any]) -> None:
            old, new = change["old"], change["new"]
            # A slider that is drawn sends its value back, off by a rounding error.
            is_slider = isinstance(control, w.FloatSlider | w.FloatRangeSlider)
            if not (is_slider and np.allclose(old, new, rtol=0, atol=1e-3 * control.step)):
                self.guard(lambda: action(new))

        control.observe(changed, trait)
        return control

    def button(
        self, text: str, name: str, tooltip: str, action: Callable[[], Any], **style: Any
    ) -> w.Button:
        return parts.button(text, name, tooltip, lambda: self.guard(action), **style)

    def restyle(self, **changes: Any) -> None:
        vars(self.view).update(changes)
        self.redraw()
