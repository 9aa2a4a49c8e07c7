"""The table of results that is always on screen."""

from html import escape

import ipywidgets as w

from sfhwidgets.basics.messages import messages_in
from sfhwidgets.reports.html import answer_table
from sfhwidgets.widgets.parts import classed, mark_if, tipped
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.words import in_panel_words

_TIP = (
    "Values with 1σ errors. M★ includes remnants. Ages are in years, and weighted by light or by "
    "mass. [M/H] is log Z/Z☉, weighted by light. The SFR is that of the last 100 Myr, and < is a "
    "2σ upper limit. "
    "Where a second basis is fitted too, quote its column: the last error is their disagreement."
)


def answer_box(session: Session) -> w.HTML:
    """The second basis's values stay, faded, until new ones are known: the page does not jump."""
    box = tipped(classed(w.HTML(), "answer"), _TIP)

    def follow() -> None:
        combined, remark = session.combined, ""
        if combined is not None and "compared_with" not in combined.attrs:
            remark = in_panel_words(messages_in(combined.attrs)[-1])
        elif combined is None and session.compares_bases:
            remark = "A second basis is being fitted…"
        posterior = session.fit.posterior
        table = answer_table(posterior if session.truth else session.as_shown(posterior), combined)
        box.value = f"{table}<small>{escape(remark)}</small>"
        mark_if(box, "waiting", combined is not None and session.unsettled)

    session.observe(follow)
    return box
