"""The pointer over a plot: a read-out that follows it, and dragging and scrolling."""

from collections.abc import Callable
from html import escape
from typing import Any

import ipyevents
import ipywidgets as w

from sfhwidgets.widgets.plots.base import Plot

_WAIT = 60  # ms between two reports of a moving pointer


class Pointer:
    """`read` gives the lines of the read-out at a place on the plot's x scale.

    If they are set, `dragged` gets each move as shares of the plot's width and height, and
    `scrolled` gets a place as a share of the width, and whether the wheel turned towards it.
    """

    dragged: Callable[[float, float], None] | None = None
    scrolled: Callable[[float, bool], None] | None = None

    def __init__(self, plot: Plot, read: Callable[[float], list[str]]) -> None:
        self._plot, self._read, self._last = plot, read, (0.0, 0.0)
        self._readout = w.HTML(layout={"height": "0", "margin": "0", "overflow": "visible"})
        self._moves, self._wheel = (
            ipyevents.Event(
                source=plot._figure, watched_events=events, wait=_WAIT,
                throttle_or_debounce="throttle", prevent_default_action=not events,
            )
            for events in (["mousemove"], [])
        )  # fmt: skip
        for source in (self._moves, self._wheel):
            source.on_dom_event(self._on_event)
        plot.children = (*plot.children[:-1], self._readout, plot._figure)
        plot.unlisted += (self._moves, self._wheel)

    def take_wheel(self, taken: bool) -> None:
        """While it is taken, the wheel does not scroll the page."""
        self._wheel.watched_events = ["wheel"] if taken else []

    def _on_event(self, event: dict[str, Any]) -> None:
        plot, margin = self._plot, self._plot._figure.fig_margin
        width = event["boundingRectWidth"] - margin["left"] - margin["right"]
        height = event["boundingRectHeight"] - margin["top"] - margin["bottom"]
        if min(width, height) <= 0:
            return
        across = (event["relativeX"] - margin["left"]) / width
        down = (event["relativeY"] - margin["top"]) / height
        (before_across, before_down), self._last = self._last, (across, down)
        lines = []
        if event["type"] == "wheel":
            if self.scrolled and event["deltaY"]:
                self.scrolled(across, event["deltaY"] < 0)
        elif event["buttons"]:
            if self.dragged:
                self.dragged(across - before_across, before_down - down)
        elif 0 <= across <= 1 and 0 <= down <= 1:
            lines = self._read(plot._x.min + across * (plot._x.max - plot._x.min))
        side = "left" if across < 0.55 else "right"
        self._readout.value = (
            f'<div class="sfh-readout" style="left:{event["relativeX"]:.0f}px;'
            f'top:{margin["top"]}px;height:{height:.0f}px"><div style="{side}:8px">'
            f"{'<br>'.join(map(escape, lines))}</div></div>"
            if lines
            else ""
        )
