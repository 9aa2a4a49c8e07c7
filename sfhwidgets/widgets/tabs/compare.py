"""Pinned fits, the dust models ranked, and the robustness checks."""

from html import escape

import ipywidgets as w
import xarray as xr

from sfhwidgets.analysis.evidence import compare_dust
from sfhwidgets.analysis.robustness import check_robustness
from sfhwidgets.analysis.stack import Digest, digest, stack
from sfhwidgets.inversion.recorded import full_prior
from sfhwidgets.reports.summaries import comparison
from sfhwidgets.widgets.context import Context
from sfhwidgets.widgets.parts import classed, html_table, row, show
from sfhwidgets.widgets.plots.comparison import COLOURS, ComparisonPlot
from sfhwidgets.widgets.tabs.base import Tab


class CompareTab(Tab):
    label = "Compare"

    def __init__(self, context: Context) -> None:
        self._context, self._pins = context, dict[str, Digest]()
        self._plot, self._table = ComparisonPlot(), classed(w.HTML(), "compared")
        self._table.layout.overflow = "auto"
        buttons = row(
            context.button("Pin this fit", "pin", "Keep it, to compare with later ones", self._pin),
            context.button("Show pins", "pins", "Go back to the pinned fits", self._show_pins),
            context.button("Clear pins", "unpin", "Forget the pinned fits", self._clear),
            context.button(
                "Rank dust models", "rank", "Fit each, and order them by evidence", self._rank
            ),
            context.button(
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
        self._table.value = f"<b>{escape(title)}</b>" + html_table(*comparison(fits), COLOURS)
        if "conclusion" in fits.attrs:
            self._table.value += f"<p><b>{escape(fits.attrs['conclusion'])}</b></p>"

    def _pin(self) -> None:
        if len(self._pins) == len(COLOURS):
            raise ValueError(f"{len(COLOURS)} fits are pinned, which is all that fit: clear them.")
        posterior = self._context.fit.posterior
        parts = [posterior.attrs[key] for key in ("name", "basis", "dust")]
        for name in dict.fromkeys(["alpha", *self._context.fit.priors]):
            sigma, xi = (
                posterior[f"{name}_prior_sigma"].values.max(),
                full_prior(posterior, name).xi,
            )
            parts.append(f"{name} σ {sigma:g}" + (f" ξ {xi:g}" if xi and sigma else ""))
        self._pins[f"{len(self._pins) + 1}. {', '.join(parts)}"] = digest(posterior)
        self._show_pins()

    def _show_pins(self) -> None:
        if not self._pins:
            return self._clear()
        title = "Pinned fits. Evidences compare only for the same pixels and errors."
        self._show(stack("pinned", self._pins, "pinned fit"), title)

    def _clear(self) -> None:
        self._pins.clear()
        show(self._plot, False)
        self._table.value = "Pin fits to compare them across priors, dust models and bases."

    def _rank(self) -> None:
        fit = self._context.fit
        options = {
            key: value for key, value in fit.choices.options.stated().items() if key != "dust"
        }
        priors = fit.choices.preset or fit.priors
        self._context.jobs.start(
            "Dust models",
            lambda report: compare_dust(
                fit.spectrum, fit.choices.basis, priors=priors, progress=report, **options
            ),
            self._finished,
        )

    def _check(self) -> None:
        fit = self._context.fit
        self._context.jobs.start(
            "Robustness",
            lambda report: check_robustness(fit.posterior, fit.choices.basis, progress=report),
            self._finished,
        )

    def _finished(self, fits: xr.Dataset) -> None:
        attrs = self._context.fit.posterior.attrs
        self._show(fits, "{name}, basis {basis}, under the priors of that moment".format_map(attrs))
        self._context.tell()
