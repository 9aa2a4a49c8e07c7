"""Choosing which wavelengths are fitted, and which are shown."""

from dataclasses import replace
from typing import Any

import ipywidgets as w

from sfhwidgets.spectra.masks import WINDOWS
from sfhwidgets.widgets.context import Context
from sfhwidgets.widgets.parts import classed, field, row
from sfhwidgets.widgets.plots.spectrum import SpectrumPlot


def window_selector(context: Context) -> w.Dropdown:
    """The paper's spectral windows."""
    tooltip = "Fit only the wavelengths that the paper had"
    selector = field(w.Dropdown, "windows", "windows", tooltip, 74, options=["all", *WINDOWS])

    def named(options: Any) -> bool:
        return isinstance(options.get("windows"), str)

    def follow() -> None:
        chosen = [
            options["windows"] for options in context.fit.choices.data.masks if named(options)
        ]
        selector.value = chosen[-1] if chosen else "all"

    def choose(name: str) -> None:
        data = context.fit.choices.data
        masks = [options for options in data.masks if not named(options)]
        if name != "all":
            masks.append({"windows": name})
        context.state.change(data=replace(data, masks=tuple(masks)))

    context.redraw_callbacks.append(follow)
    return context.watch(selector, choose)


def brush_controls(context: Context, plot: SpectrumPlot) -> w.HBox:
    """What dragging across the spectrum does."""
    modes = {"zoom": "zoom", "leave out": "exclude", "take in": "include"}
    mode = w.ToggleButtons(
        options=list(modes.items()),
        tooltips=["Drag to zoom", "Drag to mask wavelengths", "Drag to unmask wavelengths"],
        style={"button_width": "auto"},
    )

    def change_masks(masks: tuple[Any, ...]) -> None:
        context.state.change(data=replace(context.fit.choices.data, masks=masks))

    def brushed(blue: float, red: float) -> None:
        if mode.value == "zoom":
            plot.zoom(blue, red)
        else:
            change_masks((*context.fit.choices.data.masks, {mode.value: [(blue, red)]}))

    def undo() -> None:
        change_masks(context.fit.choices.data.masks[:-1])

    plot.brushed = lambda blue, red: context.guard(lambda: brushed(blue, red))
    tools = row(
        w.HTML("drag to"),
        classed(mode, "brush"),
        context.button("show all", "unzoom", "Zoom back out", plot.zoom),
        back := context.button("undo mask", "undo", "Take back the last change of mask", undo),
    )
    context.redraw_callbacks.append(
        lambda: setattr(back, "disabled", not context.fit.choices.data.masks)
    )
    return classed(tools, "tools")
