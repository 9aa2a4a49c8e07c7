"""The tools under the spectrum: what dragging across it does, and a range to type instead."""

import re
from dataclasses import replace
from typing import Any

import ipywidgets as w

from sfhwidgets.widgets.parts import classed, field, number, on_enter, row, show, tipped
from sfhwidgets.widgets.plots.spectrum import SpectrumPlot
from sfhwidgets.widgets.session import Session

_LOOKING = {"zoom": "zoom", "box": "box", "pan": "pan"}
_MASKING = {"leave out": "exclude", "take in": "include"}


def drag_tools(session: Session, plot: SpectrumPlot, can_mask: bool) -> w.HBox:
    modes = _LOOKING | _MASKING if can_mask else _LOOKING
    mode = w.ToggleButtons(options=list(modes.items()), style={"button_width": "auto"})
    tip = "Zoom in wavelength; zoom on both axes with a box; or pan, and zoom with the wheel"
    tipped(classed(mode, "brush"), f"{tip}. The last two change the mask" if can_mask else tip)
    tooltip = (
        "Observed Å, as 4000 5000, or rest 3700 4400. Enter does what dragging across it would"
    )
    typed = field(w.Text, "", "range", tooltip, placeholder="from to (Å)")
    origin = session.fit.data.origin

    def change_masks(masks: tuple[Any, ...]) -> None:
        session.change(replace(session.fit.data, masks=masks))

    def chosen(blue: float, red: float) -> None:
        if mode.value in _MASKING.values():
            change_masks((*session.fit.data.masks, {mode.value: [(blue, red)]}))
        else:
            plot.zoom(blue, red)

    def entered() -> None:
        if typed.value.strip():
            chosen(*_range(typed.value, session.fit.posterior.attrs["redshift"]))
        else:
            plot.zoom()
        if session.error is not None:
            session.tell()

    def follow() -> None:
        nonlocal origin
        back.disabled = not session.fit.data.masks
        if can_mask and session.fit.data.origin is not origin:
            origin, typed.value = session.fit.data.origin, ""
            plot.zoom()

    plot.brushed = lambda blue, red: session.guard(lambda: chosen(blue, red))
    session.watch(mode, plot._drag_to)
    on_enter(typed, lambda: session.guard(entered))
    everything = session.button("show all", "unzoom", "Zoom back out", plot.zoom)
    back = session.button(
        "undo mask", "undo", "Take back the last change of mask",
        lambda: change_masks(session.fit.data.masks[:-1]),
    )  # fmt: skip
    show(back, can_mask)
    session.observe(follow)
    return classed(row(w.HTML("drag to"), mode, typed, everything, back), "tools")


def _range(text: str, redshift: float) -> tuple[float, float]:
    """Two observed wavelengths, from text such as "4000-5000" or "rest 3700 to 4400 Å"."""
    rest = "rest" in text.lower()
    words = re.split(r"(?:rest|to|å|[\s;:–-]|,\s)+|,(?=\d{3})", text.lower())
    try:
        blue, red = sorted(number(word) * (1 + redshift * rest) for word in words if word)
    except ValueError:
        blue = red = 0.0
    if not 0 < blue < red < 1e8:
        raise ValueError(f"{text!r} is not a range: type two wavelengths in Å, as 4000 5000.")
    return round(blue, 2), round(red, 2)
