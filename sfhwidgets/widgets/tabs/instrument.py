"""What is fitted besides the starlight: the calibration, and the hydrogen lines."""

import ipywidgets as w
import xarray as xr

from sfhwidgets.basics.hydrogen import LINES
from sfhwidgets.fit.recorded import free_names, has_line_limits
from sfhwidgets.widgets.parts import classed, show
from sfhwidgets.widgets.plots.function import FunctionPlot
from sfhwidgets.widgets.plots.lines import LinesPlot
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.tabs.base import Tab, side_by_side


class InstrumentTab(Tab):
    label = "Calibration and lines"

    def __init__(self, session: Session) -> None:
        self._session, self._lines = session, LinesPlot()
        self._calibration = classed(FunctionPlot("calibration", height=190), "calibration")
        self._words = classed(w.HTML(), "lines")
        super().__init__([side_by_side(self._calibration, self._lines), self._words])

    def draw(self) -> None:
        posterior = self._session.fit.posterior
        calibrated, lined = "calibration" in free_names(posterior), "line" in posterior.dims
        show(self._calibration, calibrated)
        show(self._lines, lined)
        said = ["The calibration is fixed.", "No line is fitted."]
        if calibrated:
            self._calibration.update(
                posterior, truth=self._session.truth, samples=self._session.samples
            )
            said[0] = "The calibration is the smooth factor by which the model is multiplied."
        if lined:
            self._lines.update(posterior)
            said[1] = (
                "The lines are upper limits." if has_line_limits(posterior) else _lines(posterior)
            )
        self._words.value = "<br>".join(said)


def _lines(posterior: xr.Dataset) -> str:
    columns = (posterior[k].values for k in ("line", "line_flux", "line_error", "model_line_flux"))
    return "Observed against predicted: " + " · ".join(
        f"{LINES[name].symbol} {flux:.2e} against {model:.2e} ({(flux - model) / error:+.1f}σ)"
        for name, flux, error, model in zip(*columns, strict=True)
    )
