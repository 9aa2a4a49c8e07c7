"""The disagreement between population models, found whenever the controls come to rest."""

import threading
from html import escape

import ipywidgets as w

from sfhwidgets.analysis.basis_comparison import SecondBasis
from sfhwidgets.notices import silenced
from sfhwidgets.reports.summaries import combined_results
from sfhwidgets.widgets.context import Context
from sfhwidgets.widgets.jobs import in_kernel
from sfhwidgets.widgets.parts import classed
from sfhwidgets.widgets.state import Fit

_AT_REST = 0.8  # seconds without a change; later than the state's own check of a slider's fit
_SHOWN = ("log mass formed", "log SFR, last 100 Myr", "log age, by light", "log Z, by light", "A_V")


class Systematic(w.HTML):
    """The last values stay, faded, until new ones are known: the page then does not jump."""

    _timer: threading.Timer | None = None

    def __init__(self, context: Context) -> None:
        super().__init__("Comparing population models…")
        classed(self, "systematic")
        self._context = context
        self._asked: Fit | None = None
        context.redraw_callbacks.append(self._follow)

    def _follow(self) -> None:
        fit, before = self._context.fit, self._asked
        if before is not None and before.choices is fit.choices:
            return
        if before is None or before.inversion is not fit.inversion:
            self._second = SecondBasis(fit.spectrum)
        self._asked = fit
        self.add_class("sfh-waiting")
        self._cancel()
        if in_kernel():
            self._timer = threading.Timer(_AT_REST, self._fit_and_show, [fit, self._second])
            self._timer.daemon = True
            self._timer.start()
        else:
            self._fit_and_show(fit, self._second)

    def finish(self) -> None:
        """Do now what is waiting. A page that is still loading would miss a later update."""
        if self._asked is not None and "sfh-waiting" in self._dom_classes:
            self._cancel()
            self._fit_and_show(self._asked, self._second)

    def _fit_and_show(self, fit: Fit, second: SecondBasis) -> None:
        with silenced():
            result = second.added_to(fit.posterior)
        heading, rows = combined_results(result)
        cells = [
            f"<span>{escape(label)} <b>{text}</b></span>" for label, text in rows if label in _SHOWN
        ]
        with self._context.state.lock:
            if self._asked is fit and self.comm is not None:
                reason = "" if rows else escape(result.attrs["notices"].splitlines()[-1])
                self.value = reason or f"{escape(heading)}: {' · '.join(cells)}"
                self.remove_class("sfh-waiting")

    def _cancel(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def close(self) -> None:
        self._cancel()
        super().close()
