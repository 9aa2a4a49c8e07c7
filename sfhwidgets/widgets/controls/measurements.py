"""Photometry and hydrogen lines as further data."""

from dataclasses import replace
from pathlib import Path

import ipywidgets as w

from sfhwidgets.spectra.line_mask import as_given
from sfhwidgets.widgets.controls.files import Uploads, upload_button
from sfhwidgets.widgets.parts import checkbox, row, show
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.words import LABELS


def measurement_controls(session: Session, uploads: Uploads) -> w.VBox:
    def with_lines(path: Path) -> None:
        options = replace(session.fit.settings.options, use_lines="auto")
        session.change(replace(session.fit.data, lines=path), options=options)

    def use_lines(wanted: bool) -> None:
        fit, data = session.fit, session.fit.data
        if "line" in as_given(fit.spectrum).dims or data.lines is not None:
            data = replace(data, lines=None if wanted else {})
        options = replace(fit.settings.options, use_lines="auto" if wanted else False)
        session.change(data, options=options)
        if wanted and "line" not in session.fit.posterior.dims:
            session.tell("No Balmer line can be measured in this spectrum.", doubtful=True)

    add_bands = upload_button(
        session, uploads, "Add photometry…", "add-bands",
        "A table with the columns band, flux and error (µJy unless it says), or band, mag and "
        "mag_err. Bands have names such as sdss2010-r",
        lambda path: session.change(replace(session.fit.data, bands=path)),
    )  # fmt: skip
    drop_bands = session.button(
        "Remove", "drop-bands", "Fit without the photometry",
        lambda: session.change(replace(session.fit.data, bands={})),
    )  # fmt: skip
    add_lines = upload_button(
        session, uploads, "Add line fluxes…", "add-lines",
        "A table with the columns line, flux and error (erg/s/cm² unless it says). Lines have "
        "names such as Halpha",
        with_lines,
    )  # fmt: skip
    tooltip = "Fit the Balmer lines, as data or as upper limits"
    lines = session.watch(checkbox(LABELS["use_lines"], "use-lines", tooltip), use_lines)

    def follow() -> None:
        lines.value = "line" in session.fit.posterior.dims
        for control in (add_bands, drop_bands, add_lines, lines):
            control.disabled = session.refused is not None
        show(drop_bands, "band" in session.fit.spectrum.dims)

    session.observe(follow)
    return w.VBox([row(add_bands, drop_bands), row(add_lines), lines])
