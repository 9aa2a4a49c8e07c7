"""The table of results that is always on screen."""

import ipywidgets as w

from sfhwidgets.reports.html import answer_table
from sfhwidgets.widgets.parts import classed, tipped
from sfhwidgets.widgets.session import Session

_TIP = (
    "Values with 1σ errors. M★ includes remnants. Ages are in years, and weighted by light or by "
    "mass. [M/H] is log Z/Z☉, weighted by light. The SFR is that of the last 100 Myr, and < is a "
    "2σ upper limit. The tab All results has the parts of each error."
)


def answer_box(session: Session) -> w.HTML:
    box = tipped(classed(w.HTML(), "answer"), _TIP)

    def follow() -> None:
        posterior = session.fit.posterior
        box.value = answer_table(posterior if session.truth else session.as_shown(posterior))

    session.observe(follow)
    return box
