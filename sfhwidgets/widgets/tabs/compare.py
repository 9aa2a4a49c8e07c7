"""Pinned fits, the dust models ranked, and the robustness checks."""

from html import escape

import ipywidgets as w
import xarray as xr

from sfhwidgets.analysis.evidence import compare_dust
from sfhwidgets.analysis.robustness import check_robustness
from sfhwidgets.analysis.stack import Digest, digest, stack
from sfhwidgets.fit.recorded import full_prior, metallicity_per_dex
from sfhwidgets.reports import html
from sfhwidgets.reports.summaries import comparison
from sfhwidgets.widgets.parts import classed, row, show, swatch
from sfhwidgets.widgets.plots.comparison import COLOURS, ComparisonPlot
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.tabs.base import Tab


class CompareTab(Tab):
    label = "Compare"

    def __init__(self, session: Session) -> None:
        self._session, self._pins = session, dict[str, Digest]()
        self._plot, self._table = ComparisonPlot(), classed(w.HTML(), "compared")
        self._table.layout.overflow = "auto"
        buttons = row(
            session.button("Pin this fit", "pin", "Keep it, to compare with later ones", self._pin),
            session.button("Show pins", "pins", "Go back to the pinned fits", self._show_pins),
            session.button("Clear pins", "unpin", "Forget the pinned fits", self._clear),
            session.button(
                "Rank dust models", "rank", "Fit each, and order them by evidence", self._rank
            ),
            session.button(
                "Check robustness",
                "robustness",
                "Refit under the paper's other assumptions",
                self._check,
            ),
        )
        super().__init__([buttons, self._plot, self._table])
        self._clear()

    def draw(self) -> None:
        """What it shows was asked for, and stays while the fit on screen moves on."""

    def _show(self, fits: xr.Dataset, title: str) -> None:
        show(self._plot, True)
        self._plot.update(fits)
        self._table.value = f"<b>{escape(title)}</b>" + html.table(
            *comparison(fits), [swatch(colour) for colour in COLOURS]
        )
        if "conclusion" in fits.attrs:
            self._table.value += f"<p><b>{escape(fits.attrs['conclusion'])}</b></p>"

    def _pin(self) -> None:
        if len(self._pins) == len(COLOURS):
            raise ValueError(f"{len(COLOURS)} fits are pinned, which is all that fit: clear them.")
        posterior = self._session.fit.posterior
        parts = [posterior.attrs[key] for key in ("name", "basis", "dust")]
        for name in dict.fromkeys(["alpha", *self._session.fit.priors]):
            sigma, xi = (
                posterior[f"{name}_prior_sigma"].values.max(),
                full_prior(posterior, name).xi,
            )
            size = f"{name} σ {sigma:g}"
            if name == "metallicity":
                size = f"[M/H] σ {sigma / metallicity_per_dex(posterior):.2g}"
            parts.append(size + (f" ξ {xi:g}" if xi and sigma else ""))
        self._pins[f"{len(self._pins) + 1}. {', '.join(parts)}"] = digest(posterior)
        self._show_pins()

    def _show_pins(self) -> None:
        if not self._pins:
            return self._clear()
        title = "Pinned fits. Compare evidences only if the pixels and errors are the same."
        self._show(stack("pinned", self._pins, "pinned fit"), title)

    def _clear(self) -> None:
        self._pins.clear()
        show(self._plot, False)
        self._table.value = "Pin fits to compare them across priors, dust models and bases."

    def _rank(self) -> None:
        fit = self._session.fit
        options = {
            key: value for key, value in fit.settings.options.stated().items() if key != "dust"
        }
        priors = fit.preset or fit.priors
        self._session.jobs.start(
            "Dust models",
            lambda report: compare_dust(
                fit.spectrum, fit.basis, priors=priors, progress=report, **options
            ),
            self._finished,
        )

    def _check(self) -> None:
        fit = self._session.fit
        self._session.jobs.start(
            "Robustness",
            lambda report: check_robustness(fit.posterior, fit.basis, progress=report),
            self._finished,
        )

    def _finished(self, fits: xr.Dataset) -> None:
        attrs = self._session.fit.posterior.attrs
        self._show(fits, "{name}, basis {basis}, under the priors of that moment".format_map(attrs))
        self._session.tell()
