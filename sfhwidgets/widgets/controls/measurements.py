"""Photometry, hydrogen lines and the infrared as further data."""

from dataclasses import replace
from pathlib import Path

import ipywidgets as w
import xarray as xr

from sfhwidgets.spectra.infrared import typed_infrared
from sfhwidgets.widgets.controls.files import Uploads, upload_button
from sfhwidgets.widgets.parts import field, row, show
from sfhwidgets.widgets.session import Session


def measurement_controls(session: Session, uploads: Uploads) -> w.VBox:
    def with_lines(path: Path) -> None:
        options = replace(session.fit.settings.options, use_lines="auto")
        session.change(replace(session.fit.data, lines=path), options=options)

    def set_infrared(text: str) -> None:
        wanted = typed_infrared(text) if text.strip() else {"luminosity": None}
        session.change(replace(session.fit.data, infrared=wanted))

    add_bands = upload_button(
        session, uploads, "Add photometry…", "add-bands",
        "A table with the columns band, flux and error (µJy unless it says), or band, mag and "
        "mag_err. Bands have names such as sdss2010-r or jwst_f200w; write a limit as <0.3",
        lambda path: session.change(replace(session.fit.data, bands=path, band_unit=None)),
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

    infrared = field(
        w.Text, "infrared L☉", "infrared",
        "The dust's luminosity, which the absorbed light must match: as 3e10 ± 4e9, or <3e9", 80,
        continuous_update=False,
    )  # fmt: skip
    session.watch(infrared, set_infrared)

    def follow() -> None:
        infrared.value = _infrared_text(session.fit.spectrum)
        for control in (add_bands, drop_bands, add_lines, infrared):
            control.disabled = session.refused is not None
        show(drop_bands, "band" in session.fit.spectrum.dims)

    session.observe(follow)
    return w.VBox([row(add_bands, drop_bands), row(add_lines), infrared])


def _infrared_text(spectrum: xr.Dataset) -> str:
    if "infrared" not in spectrum.dims:
        return ""
    value, error = spectrum.infrared_luminosity.item(), spectrum.infrared_error.item()
    sign = "<" if spectrum.infrared_is_limit else ""
    return f"{sign}{value:.3g} ± {error:.2g}".replace("e+0", "e").replace("e+", "e")
