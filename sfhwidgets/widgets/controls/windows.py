"""Fitting only the wavelengths that the paper had."""

from dataclasses import replace
from typing import Any

import ipywidgets as w

from sfhwidgets.spectra.masks import WINDOWS
from sfhwidgets.widgets.parts import field
from sfhwidgets.widgets.session import Session


def window_selector(session: Session) -> w.Dropdown:
    """The paper's spectral windows."""
    tooltip = "Fit only the wavelengths that the paper had"
    selector = field(w.Dropdown, "windows", "windows", tooltip, 80, options=["all", *WINDOWS])

    def named(options: Any) -> bool:
        return isinstance(options.get("windows"), str)

    def follow() -> None:
        chosen = [options["windows"] for options in session.fit.data.masks if named(options)]
        selector.value = chosen[-1] if chosen else "all"
        selector.disabled = session.refused is not None

    def choose(name: str) -> None:
        data = session.fit.data
        masks = [options for options in data.masks if not named(options)]
        if name != "all":
            masks.append({"windows": name})
        session.change(replace(data, masks=tuple(masks)))

    session.observe(follow)
    return session.watch(selector, choose)
