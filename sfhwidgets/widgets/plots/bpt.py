"""The diagram of Baldwin, Phillips & Terlevich (1981)."""

import bqplot as bq
import numpy as np
import xarray as xr

from sfhwidgets.analysis.gas_lines import bpt_ratios
from sfhwidgets.reports import gas
from sfhwidgets.reports.display import BLUE, GREY, ORANGE, round_ticks
from sfhwidgets.widgets.plots.base import INK, Plot, draw, set_axis


class BPTPlot(Plot):
    def __init__(self) -> None:
        super().__init__("bpt", 300)
        self._x_axis.label, self._y_axis.label = gas.BPT_TITLES
        self._others = self._add(bq.Scatter, colors=[GREY], default_size=12)
        n2, (kauffmann, kewley) = gas.bpt_curves()
        draw(self._line(ORANGE, width=1.2), n2, kauffmann)
        draw(self._line(INK, width=1.2), n2, kewley)
        x, y = np.transpose(list(gas.BPT_REGIONS.values()))
        names = self._add(bq.Label, x=x, y=y, text=list(gas.BPT_REGIONS), colors=[INK])
        names.default_size = 11
        names.font_weight = "normal"
        names.align = "middle"
        self._strokes = self._line(BLUE, width=1.5)
        self._point = self._add(bq.Scatter, colors=[BLUE], default_size=40)

    def update(self, posterior: xr.Dataset, others: xr.Dataset) -> bool:
        """`others` is its catalogue or cube. Return whether there is any point to show."""
        own = bpt_ratios(posterior)
        rest = bpt_ratios(others)
        frame = gas.bpt_frame(np.hstack([own.value, rest.value]))
        for axis, (low, high) in zip((self._x_axis, self._y_axis), frame, strict=True):
            set_axis(axis, low, high, {at: f"{at:g}" for at in round_ticks(low, high, 7)})
        draw(self._point, *own.value)
        draw(self._strokes, *gas.bpt_strokes(own))
        detected = rest.value[:, ~rest.side.any(axis=0)]
        draw(self._others, *detected)
        legend = [("this fit", BLUE, "●")] if own.value.size else []
        if detected.size:
            legend.append(("all fits", GREY, "●"))
        legend += [("Kauffmann", ORANGE, "solid"), ("Kewley", INK, "solid")]
        self._title("BPT", legend)
        return bool(own.value.size or detected.size)
