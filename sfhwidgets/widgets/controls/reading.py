"""Saying how to read the spectrum. An empty box leaves the matter to the file.

The values belong to one file: the next one begins with empty boxes.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import ipywidgets as w
import xarray as xr

from sfhwidgets.fit.recorded import has_line_limits
from sfhwidgets.spectra.readers.columns import parse_choice
from sfhwidgets.spectra.revise import REVISABLE, is_auto
from sfhwidgets.widgets.data import Data
from sfhwidgets.widgets.fit import Fit
from sfhwidgets.widgets.opening import open_data
from sfhwidgets.widgets.parts import field, number
from sfhwidgets.widgets.session import Session
from sfhwidgets.widgets.words import LABELS, control_name


class _Box(NamedTuple):
    tooltip: str
    parse: Callable[[str], Any] = str
    wanted: str = ""  # What to give, if `parse` refuses the text.
    choices: tuple[str, ...] = ()


def _positive(text: str) -> float:
    if not (value := number(text)) > 0:
        raise ValueError(text)
    return value


_POSITIVE = (_positive, "a number above 0")
_BOXES = {
    "redshift": _Box(
        "The galaxy's redshift. Enter applies it",
        lambda text: "auto" if is_auto(text) else number(text),
        "a number, or auto",
    ),
    "distance_mpc": _Box("Luminosity distance in Mpc; by default from the redshift", *_POSITIVE),
    "foreground_ebv": _Box(
        "E(B−V) of the Milky Way in front of it; by default from a dust map. 0 turns that off",
        number,
        "a number",
    ),
    "snr": _Box("Signal-to-noise ratio, in place of the file's errors", *_POSITIVE),
    "resolving_power": _Box("λ/FWHM of the instrument", *_POSITIVE),
    "binning": _Box("Bin the spectrum to this resolving power, such as 100", *_POSITIVE),
    "wavelength_unit": _Box("Such as nm or um; by default the file's, or Å"),
    "flux_unit": _Box("Such as 1e-17 erg/s/cm2/Angstrom, or uJy"),
    "medium": _Box("Whether the wavelengths are in air or vacuum", choices=("vacuum", "air")),
    "uncertainty": _Box("What the column of errors holds", choices=("sigma", "variance", "ivar")),
    "columns": _Box(
        "Which columns to read, by name or from 0, as wavelength=0,flux=1,error=2",
        parse_choice,
        "a list such as wavelength=0,flux=1,error=2",
    ),
    "hdu": _Box(
        "The FITS extension, by name or number", lambda text: int(text) if text.isdigit() else text
    ),
    "row": _Box("Which spectrum to read of a file with several, from 0", int, "a whole number"),
}


def reading_controls(session: Session) -> w.VBox:
    return w.VBox([option_box(session, key) for key in _BOXES if key != "redshift"])


def option_box(session: Session, key: str) -> w.Widget:
    """It applies on Enter: to the file that was refused, or else to the data on screen."""
    box, label = _BOXES[key], LABELS.get(key, "bin to R")
    kind, more = w.Text, dict[str, Any](continuous_update=False)
    if box.choices:
        kind, more = (
            w.Dropdown,
            {"options": [("as the file says", ""), *((c, c) for c in box.choices)]},
        )
    control = field(kind, label, control_name(key), box.tooltip, 80, **more)

    def follow() -> None:
        data = session.refused or session.fit.data
        control.value = _as_text(data.binning if key == "binning" else data.reading.get(key))
        control.disabled = isinstance(data.origin, xr.Dataset) and key not in (
            *REVISABLE,
            "binning",
        )
        if not box.choices:
            in_use = _value_in_use(session.fit, key) if session.refused is None else ""
            control.placeholder = in_use or "\u200b"

    def typed(text: str) -> None:
        try:
            value = box.parse(text.strip()) if text.strip() else None
        except ValueError:
            raise ValueError(
                f"The box ‘{label}’ cannot take {text!r}: give {box.wanted}."
            ) from None
        set_reading(session, key, value)

    session.observe(follow)
    return session.watch(control, typed)


def _value_in_use(fit: Fit, key: str) -> str:
    """What an empty box stands for."""
    if key == "foreground_ebv":  # A fit with older settings leaves out the map's.
        source = fit.posterior.attrs.get("foreground_source")
        origin = f" ({source})" if source in ("map", "file") else ""
        return f"{fit.posterior.attrs[key]:.3g}{origin}"
    found = fit.spectrum.attrs.get("rebinned_to" if key == "binning" else key)
    return f"{found:.5g}" if found is not None and found == found else ""


def set_reading(session: Session, key: str, value: Any) -> None:
    """Read the data again with one option changed; None leaves it to the file."""
    data = session.refused or session.fit.data
    if key == "binning":
        data = replace(data, binning=value)
    else:
        reading = {k: v for k, v in {**data.reading, key: value}.items() if v is not None}
        data = replace(data, reading=reading)
    if session.refused is not None:
        open_data(session, data)
    else:
        session.change(_with_measured_lines(data, session.fit.posterior, key))


def _with_measured_lines(data: Data, posterior: xr.Dataset, changed: str) -> Data:
    """Binning would blend the lines that the fit on screen measured, so their fluxes are kept."""
    if changed in ("distance_mpc", "foreground_ebv"):  # These change no observed flux.
        return data
    binned = changed == "binning" and data.binning is not None
    if data.lines and not isinstance(data.lines, Path) and not binned:
        return replace(data, lines=None)  # They are void, or can be measured afresh.
    measured = "line_is_measured" in posterior and not has_line_limits(posterior)
    if not (binned and measured and data.lines is None):
        return data
    columns = (posterior[name].values.tolist() for name in ("line", "line_flux", "line_error"))
    return replace(data, lines={name: (f, e) for name, f, e in zip(*columns, strict=True)})


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{role}={column}" for role, column in value.items())
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)
