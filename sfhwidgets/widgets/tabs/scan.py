"""Choosing ξ: by the mean-index rule, and by the evidence."""

from html import escape
from typing import Any

import ipywidgets as w
import numpy as np
import xarray as xr

from sfhwidgets.analysis.evidence import evidence_grid
from sfhwidgets.analysis.scan import scan
from sfhwidgets.basics.messages import Message
from sfhwidgets.fit.priors import Prior
from sfhwidgets.fit.rule import span_of
from sfhwidgets.widgets.parts import checkbox, field, row, show
from sfhwidgets.widgets.plots.scan import ScanPlot
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.tabs.base import Tab, side_by_side
from sfhwidgets.widgets.tabs.kernels import function_selector, offer_functions


class ScanTab(Tab):
    label = "ξ scan"

    def __init__(self, session: Session) -> None:
        self._session = session
        self._scan: tuple[xr.Dataset, list[Any]] | None = None  # With what it depends on.
        self._function = function_selector("scan-function", "Whose ξ to scan")
        session.watch(self._function, lambda _: session.tell())
        self._tolerance = field(
            w.FloatSlider, "tolerance", "tolerance", "How far I may be from 1",
            value=session.tolerance, min=0.05, max=0.5, step=0.01,
        )  # fmt: skip
        session.watch(self._tolerance, lambda value: session.restyle(tolerance=round(value, 6)))
        self._span = field(
            w.FloatRangeSlider, "log ages", "span", "The ages at which I must be near 1",
            value=(6.5, 10), min=6, max=10.2, readout_format=".1f",
        )  # fmt: skip
        session.watch(
            self._span, lambda span: session.restyle(span=tuple(np.round(span, 1).tolist()))
        )
        self._automatic = checkbox(
            "choose the ages for me",
            "automatic-span",
            "Ask for I ≈ 1 at the ages that give the light; with the paper's priors, at all ages",
        )
        session.watch(
            self._automatic, lambda on: session.restyle(span=None if on else self._span.value)
        )
        self._plot = ScanPlot(
            lambda xi: session.guard(lambda: self._set(self._function.value, xi=xi))
        )
        self._words = w.HTML()
        buttons = row(
            session.button(
                "Scan ξ", "run-scan", "Fit at each ξ, and map the mean index", self._run
            ),
            session.button(
                "Use the most probable σ and ξ",
                "evidence",
                "Maximise the evidence",
                self._by_evidence,
            ),
        )
        controls = side_by_side(
            self._function, buttons, self._tolerance, w.VBox([self._span, self._automatic])
        )
        super().__init__([controls, self._words, self._plot])

    def draw(self) -> None:
        session, posterior = self._session, self._session.fit.posterior
        name = offer_functions(self._function, session)
        self._tolerance.value = session.tolerance
        self._span.value = span_of(posterior, "alpha", session.tolerance, session.usable_span)
        self._automatic.value = session.usable_span is None
        current = self._scan is not None and all(
            new is old or (isinstance(new, str | float | tuple) and new == old)
            for new, old in zip(self._inputs(name), self._scan[1], strict=False)
        )
        show(self._plot, current)
        self._words.value = "Scan to map the mean index under the present settings."
        if current and self._scan:
            self._plot.update(self._scan[0], float(posterior[f"{name}_prior_xi"]))
            self._words.value = escape(
                f"{self._scan[0].attrs['verdict']} Click a row to use its ξ."
            )

    def find_smallest(self) -> None:
        """Scan the history's ξ, and use the smallest that qualifies."""
        self._start("alpha", apply=True)

    def _run(self) -> None:
        self._start(self._function.value, apply=False)

    def _inputs(self, name: str) -> list[Any]:
        """All that a scan of one function depends on, which is everything but its own ξ."""
        session = self._session
        own = session.fit.priors.get(name, Prior())
        others = [prior for key, prior in sorted(session.fit.priors.items()) if key != name]
        rule = [session.tolerance, session.usable_span, str(len(others)), name]
        return [session.fit.inversion, *rule, own.mean, own.sigma, own.log, *others]

    def _start(self, name: str, apply: bool) -> None:
        session, fit, inputs = self._session, self._session.fit, self._inputs(name)
        span = session.usable_span if fit.posterior[name].dims == ("log_age",) else None
        tolerance = session.tolerance

        def finish(result: xr.Dataset) -> None:
            self._scan = result, inputs
            if apply and np.isfinite(result.best_xi):
                self._set(name, xi=float(result.best_xi))
                news = f"The smallest ξ is {float(result.best_xi):g} dex, and is now in use."
            else:
                news = result.attrs["verdict"]
            session.tell(Message("{}", news, code="xi_search"))

        session.jobs.start(
            "Scanning ξ",
            lambda report: scan(fit.inversion, fit.priors, name, None, tolerance, span, report),
            finish,
        )

    def _by_evidence(self) -> None:
        session, fit, name = self._session, self._session.fit, self._function.value

        def finish(grid: xr.Dataset) -> None:
            sigma, xi = float(grid.best_sigma), float(grid.best_xi)
            self._set(name, sigma=sigma, xi=xi)
            news = f"The evidence is highest at σ = {sigma:g} and ξ = {xi:g}, now in use."
            session.tell(Message("{}", news, code="xi_search"))

        session.jobs.start(
            "Evidence",
            lambda report: evidence_grid(fit.inversion, fit.priors, name, None, None, report),
            finish,
        )

    def _set(self, name: str, **fields: Any) -> None:
        self._session.change(priors=self._session.fit.with_prior(name, **fields))
