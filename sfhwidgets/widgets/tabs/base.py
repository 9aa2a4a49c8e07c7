"""A view that draws only while it is open."""

import ipywidgets as w


class Tab(w.VBox):
    label = ""

    def draw(self) -> None:
        """Bring it up to date with the fit on screen."""
        raise NotImplementedError


def side_by_side(*children: w.Widget) -> w.GridBox:
    columns = "repeat(auto-fit, minmax(310px, 1fr))"
    return w.GridBox(children, layout={"grid_template_columns": columns, "grid_gap": "0 10px"})
