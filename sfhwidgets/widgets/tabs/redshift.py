"""The redshift finder: its button, and its χ² curve."""

from html import escape

import ipywidgets as w
import xarray as xr

from sfhwidgets.basics.messages import refusal
from sfhwidgets.spectra.redshift import describe_search, find_redshift, redshift_text
from sfhwidgets.widgets.controls.reading import set_reading
from sfhwidgets.widgets.parts import classed, field, reveal, row, show
from sfhwidgets.widgets.plots.redshift import RedshiftPlot
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.tabs.base import Tab


def find_button(session: Session, panel: w.Widget) -> w.Button:
    """It uses a reliable redshift, and otherwise shows the candidates."""

    def find() -> None:
        if session.refused is not None:  # Perhaps for want of a redshift.
            return set_reading(session, "redshift", "auto")
        fit = session.fit
        if not fit.spectrum.wavelength.size:
            raise refusal("Photometry alone cannot be searched for its redshift: {give redshift}.")
        # Where the check has no search, searching again says why.
        search = fit.inversion.redshift_check.search or find_redshift(fit.spectrum)
        if search.reliable:
            set_reading(session, "redshift", float(redshift_text(search)))
        else:
            reveal(panel, "use-redshift")
        session.tell(describe_search(search), doubtful=not search.reliable)

    return session.button("Find z", "find-z", "Search the spectrum for its redshift", find)


class RedshiftTab(Tab):
    label = "Redshift"

    def __init__(self, session: Session) -> None:
        self._session, self._plot = session, RedshiftPlot()
        self._search: xr.Dataset | None = None
        self._words = classed(w.HTML(), "redshift-words")
        self._minima = field(
            w.Dropdown, "minima", "minima", "The best redshift, and its rivals", 52
        )
        use = session.button(
            "Use this redshift", "use-redshift", "Fit at the redshift that is chosen here",
            lambda: set_reading(session, "redshift", self._minima.value),
        )  # fmt: skip
        self._choice = row(self._minima, use)
        super().__init__([self._words, self._plot, self._choice])

    def draw(self) -> None:
        fit = self._session.fit
        search = fit.inversion.redshift_check.search
        show(self._plot, search is not None)
        show(self._choice, search is not None)
        if search is None:
            self._words.value = "There are too few pixels to search for a redshift."
            return
        self._plot.update(search, fit.posterior.attrs["redshift"])
        if search is not self._search:
            self._search, self._words.value = search, escape(describe_search(search))
            best = redshift_text(search)
            rivals = zip(search.rival_redshift.values, search.rival_delta_chi2.values, strict=True)
            self._minima.options = [
                (f"z = {best}: the best", float(best)),
                *(
                    (f"z = {z:.4f}: χ² higher by {gap:.0f}", round(float(z), 4))
                    for z, gap in rivals
                ),
            ]
            self._minima.index = 0
