"""The state of one panel. Controls change it, and then every part of the panel follows it."""

import json
import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from sfhwidgets.basics.notices import silenced
from sfhwidgets.files.formats import kind_of
from sfhwidgets.fit.options import Options
from sfhwidgets.fit.rule import TOLERANCE, VIEW_ATTRIBUTE, Span
from sfhwidgets.widgets import parts
from sfhwidgets.widgets.data import Data
from sfhwidgets.widgets.fit import Fit
from sfhwidgets.widgets.jobs import Delay, JobBar, in_kernel

_AT_REST = 0.5  # seconds without a change, after which the slower work begins
_SAVED_VIEW = ("tolerance", "span", "kernel_age", "lookback", "cumulative", "prior_draws")


class Session:
    """The `Fit` on screen, how it is shown, and what the panel has to say about it."""

    # These restyle the panel, and need no new fit.
    tolerance: float = TOLERANCE
    span: Span | None = None
    kernel_age: float = 8.0
    lookback = cumulative = prior_draws = False
    truth = True

    samples: xr.Dataset | None = None
    refused: Data | None = None  # A file that other reading options may yet open.
    error: Exception | None = None  # Why the last action failed.
    news, doubtful = "", False  # What the last action found.
    revision = 0  # It counts the actions, so that a test can wait for one.

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self.lock = threading.RLock()
        self.jobs = JobBar("job", self.guard, lambda: self.guard(lambda: self.tell("Cancelled.")))
        self._observers: list[Callable[[], None]] = []
        self._later: list[Callable[[], Any]] = []
        self.unsettled = False  # Whether `settle` has work to do.
        self._notifying = self._closed = False
        self._delay = Delay(_AT_REST)

    def observe(self, follow: Callable[[], None]) -> None:
        """Call `follow` after each change, to bring one part up to date."""
        self._observers.append(follow)

    def change(
        self, data: Data | None = None, start: xr.Dataset | None = None, **more: Any
    ) -> None:
        """Refit with other data, or other fields of the `Specification`.

        If that fails it raises, and the fit on screen stays.
        """
        with self.lock:
            old = self.fit
            self.fit = fit = Fit.of(data or old.data, replace(old.settings, **more), old, start)
            self.unsettled = start is old.posterior
            self.samples = self.refused = None
            self.jobs.cancel()
            if self.unsettled and not in_kernel():
                self.fit, self.unsettled = fit.afresh(), False
            self._delay.start(self.settle)
            self.tell()

    def change_options(self, **options: Any) -> None:
        with self.lock:
            old = self.fit.settings.options
            if options.get("dust", old.dust) != old.dust:
                options = {"curve": None, **options}
            self.change(options=Options.of(old.stated() | options))

    def slide(self, name: str, **fields: Any) -> None:
        """Change some fields of one prior, quickly: the fit starts from the one on screen."""
        with self.lock:
            self.change(start=self.fit.posterior, priors=self.fit.with_prior(name, **fields))

    def settle(self) -> None:
        """Make a slider's fit again as `invert` would."""
        with self.lock:
            fit = self.fit
            if not self.unsettled:
                return
        with silenced():
            fresh = fit.afresh()
        with self.lock:
            if self.fit is fit:  # It may have changed meanwhile.
                self.fit, self.unsettled = fresh, False
                self.notify()

    def relabel(self, data: Data) -> None:
        """Take data that give the very spectrum that is on screen."""
        with self.lock:
            self.fit = replace(self.fit, data=data)
            self._delay.start(self.settle)

    def afterwards(self, action: Callable[[], Any]) -> None:
        """For an observer: run an action of its own, once all parts are up to date."""
        self._later.append(action)

    def restyle(self, **changes: Any) -> None:
        vars(self).update(changes)
        self.tell()

    def tell(self, news: str = "", doubtful: bool = False) -> None:
        """End an action that went well. The verdict shows any news."""
        with self.lock:
            self.news, self.doubtful = news, doubtful
            if self.refused is None:
                self.error = None
            self.revision += 1
            self.notify()

    def notify(self) -> None:
        """Bring every part up to date. A control that is set meanwhile is no user's action."""
        with self.lock:
            before, self._notifying = self._notifying, True
            try:
                for follow in self._observers:
                    follow()
            finally:
                self._notifying = before
            while self._later and not before:
                self.guard(self._later.pop(0))

    def guard(self, action: Callable[[], Any]) -> None:
        """Run a user's action. An error would show nowhere on the page, so the verdict gets it."""
        with self.lock:
            if self._notifying or self._closed:
                return
            try:
                with silenced():
                    action()
            except Exception as error:
                if not isinstance(error, ValueError | OSError):
                    logging.getLogger("sfhwidgets").exception("A control failed")
                self.error, self.revision = error, self.revision + 1
                self.notify()  # The controls go back to the fit on screen.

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

    @property
    def maps(self) -> xr.Dataset | None:
        """The fits of all bins, if the data on screen are one of them."""
        whole = getattr(self.fit.data.catalogue, "origin", None)
        return whole if kind_of(whole) == "maps" and "recipe" in whole.attrs else None  # type: ignore[union-attr]

    @property
    def usable_span(self) -> Span | None:
        """The user's range of ages, unless these data have none of it."""
        span, ages = self.span, self.fit.inputs.model.galaxy.ages.points
        return span if span and span[0] <= ages[-1] and span[1] >= ages[0] else None

    def as_shown(self, posterior: xr.Dataset) -> xr.Dataset:
        """`posterior` with the panel's rule, and without a mock's truth while that is hidden."""
        hidden = [] if self.truth else [name for name in posterior if str(name).endswith("_true")]
        view = {VIEW_ATTRIBUTE: json.dumps(self.saved_view)}
        return posterior.drop_vars(hidden).assign_attrs(view)

    @property
    def saved_view(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _SAVED_VIEW}

    def restore_view(self, saved: dict[str, Any]) -> None:
        kept = {key: saved[key] for key in _SAVED_VIEW if key in saved}
        self.restyle(**{k: tuple(v) if isinstance(v, list) else v for k, v in kept.items()})

    def close(self) -> None:
        with self.lock:
            self._closed, self.unsettled = True, False
            self._delay.cancel()
            self._observers.clear()
            self.jobs.cancel()
