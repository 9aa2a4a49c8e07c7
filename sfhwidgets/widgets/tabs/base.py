"""A view that draws only while it is open."""

from collections.abc import Sequence

import ipywidgets as w

from sfhwidgets.widgets.parts import classed
from sfhwidgets.widgets.session import Session


class Tab(w.VBox):
    label = ""

    def draw(self) -> None:
        """Bring it up to date with the fit on screen."""
        raise NotImplementedError


def folded_tabs(session: Session, views: Sequence[Tab]) -> w.Accordion:
    tabs = classed(w.Tab(views, titles=[view.label for view in views]), "tabs")
    fold = classed(w.Accordion([tabs], titles=[" · ".join(tabs.titles)]), "more")

    def follow() -> None:
        if fold.selected_index is not None:
            views[tabs.selected_index or 0].draw()

    session.observe(follow)
    for container in (tabs, fold):
        session.watch(container, lambda _: session.notify(), "selected_index")
    return fold


def side_by_side(*children: w.Widget) -> w.GridBox:
    columns = "repeat(auto-fit, minmax(310px, 1fr))"
    return w.GridBox(children, layout={"grid_template_columns": columns, "grid_gap": "0 10px"})
