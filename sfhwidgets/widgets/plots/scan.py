"""The mean index over age and ξ."""

from collections.abc import Callable
from typing import Any

import bqplot as bq
import numpy as np
import xarray as xr

from sfhwidgets.reports import display
from sfhwidgets.widgets.plots.base import Plot, draw, set_axis

# The map keeps its own light ground on either theme, so its lines are always dark.
_LOW, _ONE, _HIGH, _DARK = "#7b5fb5", "#f7f7f7", "#e08214", "#1b1b1b"


class ScanPlot(Plot):
    """A click on a row calls `choose` with that row's ξ."""

    def __init__(self, choose: Callable[[float], None]) -> None:
        super().__init__("scan", 210)
        self._xi = np.empty(0)
        shades = bq.ColorScale(colors=[_LOW, _ONE, _HIGH], min=0.4, mid=1, max=1.6)
        start = {"x": [0.0, 1.0], "y": [0.0, 1.0], "color": np.ones((2, 2))}
        self._map = self._add(bq.HeatMap, {"color": shades}, **start)
        self._rule = self._line(display.GREEN, width=3)
        self._evidence = self._line(display.BLUE, style="dashed")
        self._current = self._line(_DARK, width=1.5)
        # A HeatMap reports no clicks, so an unseen rectangle lies over each of its rows.
        unseen: dict[str, Any] = {
            "fill": "inside",
            "close_path": True,
            "fill_opacities": [0.0] * 64,
        }
        self._rows = self._line(_DARK, width=0, **unseen)
        self._rows.on_element_click(
            lambda _, event: choose(float(self._xi[event["data"]["index"]]))
        )

    def update(self, scan: xr.Dataset, current: float) -> None:
        axis, self._xi = scan[scan.mean_index.dims[1]], scan.xi.values
        x, half = self._along(axis), (self._xi[1] - self._xi[0]) / 2
        low, high = self._xi[0] - half, self._xi[-1] + half
        set_axis(self._y_axis, low, high, {t: f"{t:g}" for t in display.round_ticks(low, high)})
        with self._map.hold_sync():
            self._map.x, self._map.y = x, self._xi
            self._map.color = np.clip(np.nan_to_num(scan.mean_index.values), 0.4, 1.6)
        marked = {
            self._rule: scan.best_xi,
            self._evidence: scan.evidence_xi,
            self._current: current,
        }
        for mark, xi in marked.items():
            draw(mark, *((x[[0, -1]], [float(xi)] * 2) if np.isfinite(xi) else ()))
        draw(self._rows, x[[0, -1, -1, 0]], self._xi[:, None] + half * np.array([-1, -1, 1, 1]))
        legend = [
            ("I = 0.4", _LOW, "solid"),
            ("I = 1.6", _HIGH, "solid"),
            ("rule", display.GREEN, "solid"),
        ]
        legend += [("evidence", display.BLUE, "dashed"), ("now", display.GREY, "solid")]
        self._title(f"I against ξ ({scan.xi.attrs['units']}); white is 1", legend)
