"""What each coverage would bring, against the signal-to-noise ratio."""

import ipywidgets as w
import numpy as np
import xarray as xr

from sfhwidgets.analysis.planning import SNRS, Plan, planned_data, true_galaxy
from sfhwidgets.basics.notices import silenced
from sfhwidgets.reports import gains
from sfhwidgets.reports.display import GREY, SERIES
from sfhwidgets.spectra.masks import WINDOWS
from sfhwidgets.widgets.jobs import Delay, in_kernel
from sfhwidgets.widgets.parts import checkbox, field, mark_if
from sfhwidgets.widgets.plots.base import Plot, draw, set_axis
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.tabs.base import Tab, side_by_side

LINES = ["Hbeta", "Halpha", "Pabeta", "Brgamma"]
_COVERAGES = {
    "optical": (["paper-optical"], []),
    "+ lines": (["paper-optical"], LINES),
    "+ near-IR": (["paper-optical", "paper-nir"], []),
    "+ UV": (["paper-uv", "paper-optical"], []),
    "all": (["paper"], LINES),
}
_ENOUGH = 0.1  # More time has stopped helping within this share of the best value.


class PlannerPlot(Plot):
    def __init__(self) -> None:
        super().__init__("plan", 230)
        self._now = self._line(GREY, width=1, style="dashed")
        self._curves = self._line(*SERIES[: len(_COVERAGES)], marker="circle", marker_size=20)
        self._x_axis.label = "S/N of a pixel"
        ticks = {np.log10(ratio): f"{ratio:g}" for ratio in SNRS}
        set_axis(self._x_axis, np.log10(0.9 * SNRS[0]), np.log10(1.1 * SNRS[-1]), ticks)

    def update(self, curves: np.ndarray, label: str, snr: float) -> None:
        self._fit_y(0.0, float(np.nan_to_num(curves).max()) or 1.0)
        draw(self._curves, np.log10(SNRS), curves, exact=True)
        draw(self._now, np.log10([snr, snr]), [self._y.min, self._y.max])
        legend = [(name, colour, "solid") for name, colour in zip(_COVERAGES, SERIES, strict=False)]
        self._title(label, [*legend, ("now", GREY, "dashed")])


class PlannerTab(Tab):
    """A forecast takes a second, so it waits until the other controls are at rest."""

    label = "Plan an observation"

    def __init__(self, session: Session) -> None:
        self._session, self._delay = session, Delay(0.4)
        self._plot, self._words = PlannerPlot(), w.HTML()
        self._made: tuple[tuple[object, ...], list[xr.Dataset]] | None = None
        options = [(label, name) for name, label in gains.GAINS.items()]
        self._gain = field(w.Dropdown, "show", "gain", "What is gained", 40, options=options)
        self._exact = checkbox(
            "if the models were exact",
            "exact-models",
            "Leave out the error of the population models",
        )
        for control in (self._gain, self._exact):
            session.watch(control, lambda _: session.tell())
        super().__init__([side_by_side(self._gain, self._exact), self._plot, self._words])

    def draw(self) -> None:
        fit = self._session.fit
        wanted = fit.spectrum, fit.settings, self._exact.value, self._gain.value == "xi"
        current = self._made is not None and all(map(lambda a, b: a is b, self._made[0], wanted))
        mark_if(self, "stale", not current)
        if not current and in_kernel():
            self._delay.start(lambda: self._session.guard(lambda: self._plan(wanted)))
        elif not current:
            self._plan(wanted)
        else:
            self._show()

    def _plan(self, wanted: tuple[object, ...]) -> None:
        fit, plans = self._session.fit, []
        # Under another dust model, or in the blind, only the fitted galaxy will do.
        mock, made_with = true_galaxy(fit.spectrum)
        same = (
            made_with["dust"] == fit.inversion.options.dust
            and made_with["basis"] == fit.posterior.attrs["basis_source"]
        )
        galaxy = mock if same and self._session.truth else fit.posterior
        options = fit.inversion.options.stated()
        options["model_error"] = 0.0 if self._exact.value else fit.inversion.model_error or 1.0
        for names, lines in _COVERAGES.values():
            windows = [pair for name in names for pair in WINDOWS[name]]
            with silenced():
                plan = Plan(galaxy, planned_data(galaxy, windows, 200, lines), fit.basis, options)
            plans.append(plan.forecast(np.array(SNRS, float), fit.priors, self._gain.value == "xi"))
        self._made = wanted, plans
        mark_if(self, "stale", False)
        self._show()

    def _show(self) -> None:
        assert self._made is not None
        name, spectrum = self._gain.value, self._session.fit.spectrum
        curves = np.array([gains.gain(plan, name) for plan in self._made[1]])
        self._plot.update(
            curves, gains.GAINS[name], float(np.median(spectrum.flux / spectrum.error))
        )
        near = np.abs(curves / np.where(curves[:, -1:], curves[:, -1:], np.nan) - 1) < _ENOUGH
        enough = [
            f"{SNRS[own.argmax()]} for ‘{coverage}’"
            for coverage, own in zip(_COVERAGES, near, strict=True)
            if own[:-2].any()
        ]
        self._words.value = (
            f"More time gains under 10% once the S/N is {', '.join(enough)}."
            if enough
            else "More time still helps at every S/N shown."
        )

    def close(self) -> None:
        self._delay.cancel()
        super().close()
