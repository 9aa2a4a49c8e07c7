"""Whether the gas is fitted, and whether its hydrogen lines are linked to the young stars."""

from dataclasses import replace

import ipywidgets as w

from sfhwidgets.spectra.line_mask import as_given
from sfhwidgets.widgets.parts import checkbox, classed, field, show
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.words import LABELS


def gas_options(session: Session) -> w.VBox:
    mode = field(
        w.Dropdown, "lines", "gas-mode",
        "Fit the emission lines together with the stars, or leave out their pixels", 40,
        options=[("fit them", "fit"), ("mask them", "mask")],
    )  # fmt: skip
    tooltip = "Let the hydrogen lines tell of the young stars, as data or as upper limits"
    link = checkbox(LABELS["use_lines"], "use-lines", tooltip)
    unlinked = classed(w.HTML("<i>No line could be linked in this fit.</i>"), "unlinked")

    def set_link(wanted: bool) -> None:
        fit, data = session.fit, session.fit.data
        if "line" in as_given(fit.spectrum).dims or data.lines is not None:
            data = replace(data, lines=None if wanted else {})
        options = replace(fit.settings.options, use_lines="auto" if wanted else False)
        session.change(data, options=options)

    def follow() -> None:
        options = session.fit.inversion.options
        is_linked = "line" in session.fit.posterior.dims
        mode.value = options.gas
        link.value = is_linked or bool(options.use_lines)
        show(unlinked, link.value and not is_linked)
        mode.disabled = link.disabled = session.refused is not None

    session.observe(follow)
    session.watch(mode, lambda name: session.change_options(gas=name))
    session.watch(link, set_link)
    return w.VBox([mode, link, unlinked])
