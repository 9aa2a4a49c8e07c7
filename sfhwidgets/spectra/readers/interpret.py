"""From a table to the spectra in it: its columns, their units, and what its keywords state."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from sfhwidgets.basics.messages import Message
from sfhwidgets.spectra import units
from sfhwidgets.spectra.cleaning import as_sigma
from sfhwidgets.spectra.raw import RawSpectrum
from sfhwidgets.spectra.readers import headings, unlabelled
from sfhwidgets.spectra.readers.columns import ERRORS, Choice, Picked, name_of, pick_columns
from sfhwidgets.spectra.readers.sightlines import POSITION_KEYS, sightline_in
from sfhwidgets.spectra.readers.table import Column, Keywords, Table, simple

REDSHIFT_KEYS = ("redshift", "z", "zspec", "specz", "zbest", "zhelio", "pycassoredshift")
NAME_KEYS = ("object", "srcname", "targname", "targetname", "objname")
_KINDS = {"sigma": "1σ errors", "variance": "variance", "ivar": "inverse variance"}


def spectra_in(table: Table, choice: Choice | None) -> list[tuple[str, RawSpectrum]]:
    """Each spectrum, with a label. Most tables hold one."""
    notices = list(table.notices)
    found = pick_columns(table.columns, choice, notices)
    spectra = []
    for picked in found:
        raw = _axis_and_flux(picked, table.keywords)
        raw.notices[:0] = notices
        _add_errors(raw, picked, table, choice or {})
        _add_mask(raw, picked, table.keywords, choice or {})
        about_flux = f"{picked['flux'].name} {picked['flux'].description}"
        state(raw, Keywords(table.keywords, _constants(table.columns)), about_flux)
        if "resolving_power" in picked and (picked["resolving_power"].values > 0).all():
            raw.resolving_power = picked["resolving_power"].values
        label = f"{table.label} {picked['flux'].name}" if len(found) > 1 else table.label
        spectra.append((label.strip(), raw))
    return spectra


def state(raw: RawSpectrum, keywords: Keywords, about_flux: str = "") -> None:
    """Take what a header, or the like, says about a spectrum."""
    redshift = keywords.number(*REDSHIFT_KEYS)
    if redshift is not None and (not -0.1 < redshift <= 30 or redshift in (9.99, 9.999)):
        raw.notices.append(f"The file's redshift, {redshift:g}, stands for none, and is not used.")
    elif redshift is not None:
        raw.redshift = redshift
    power = keywords.first("resolvingpower")
    if power is None or isinstance(power, str):
        power = keywords.number("resolvingpower", "specres") or None
    raw.resolving_power = power
    raw.foreground_ebv = keywords.number("foregroundebv")
    raw.distance_mpc = keywords.number("distancempc")
    raw.name = keywords.text(*NAME_KEYS) or None
    raw.rest_frame |= bool(keywords.truth("restframe"))
    raw.sightline = sightline_in(keywords, about_flux, raw.rest_frame)
    raw.medium = raw.medium or _medium(keywords)
    if keywords.text("fluxcal").upper() == "UNCALIBRATED" or keywords.truth("contnorm"):
        raw.flux_unit = "normalised"


def _medium(keywords: Keywords) -> str | None:
    word = keywords.text("medium", "airorvac", "airvac", "wavetype", "wavelengthmedium").lower()
    if word.startswith(("air", "vac")):
        return "air" if word.startswith("air") else "vacuum"
    if (vacuum := keywords.truth("vacuum")) is not None:
        return "vacuum" if vacuum else "air"
    return "air" if keywords.truth("air") else None


def _constants(columns: Iterable[Column]) -> dict[str, float]:
    """A redshift or a position that a table repeats in every row."""
    names = set(REDSHIFT_KEYS).union(*POSITION_KEYS) - {"z"}
    return {
        column.name: column.values[0]
        for column in columns
        if (column.name == "z" or simple(column.name) in names)
        and (column.values == column.values[0]).all()
    }


def _unit(column: Column, keywords: Keywords, *keys: str) -> object:
    """The unit that a column states itself, or in its heading or description, or in the header."""
    stated = (
        column.unit
        if column.unit is not None
        else headings.split_heading(column.name)[1] or headings.unit_in(column.description)
    )
    return keywords.first(*keys) if stated is None else stated


def _axis_and_flux(picked: Picked, keywords: Keywords) -> RawSpectrum:
    wavelength, flux = picked["wavelength"], picked["flux"]
    axis, quantity = (simple(headings.split_heading(c.name)[0]) for c in (wavelength, flux))
    about = wavelength.description.lower()
    raw = RawSpectrum(
        wavelength.values,
        flux.values,
        wavelength_unit=_unit(wavelength, keywords, "wavelengthunit", "waveunit", "xunit"),
        flux_unit=_unit(flux, keywords, "fluxunit", "fluxunits", "bunit", "yunit"),
        rest_frame="rest" in axis or bool(re.search(r"^rest|rest.?frame wave", about)),
    )
    if "air" in axis or axis == "awav" or re.search(r"\b(air|awav)\b|obs\.atmos", about):
        raw.medium = "air"  # obs.atmos is the Virtual Observatory's word, and ESO's.
    if "vac" in axis or "vacuum" in about:
        raw.medium = "vacuum"
    if logarithm := re.search(r"log|ln", axis):
        raw.wavelength = (10.0 if logarithm[0] == "log" else np.e) ** np.minimum(raw.wavelength, 99)
        inner = re.search(r"(?:log|ln|dex)\w*\W*(.*?)\W*$", str(raw.wavelength_unit), re.I)
        if inner:
            raw.wavelength_unit = inner[1] if units.converts(inner[1], "m") else None
    if raw.wavelength_unit is None and axis.startswith("freq"):
        raw.wavelength_unit = "Hz"
        raw.notices.append(
            Message("The frequency has no unit, and is taken in Hz: {give wavelength_unit}.")
        )

    if raw.flux_unit is None and "count" in quantity:
        raw.flux_unit = "counts"
    elif raw.flux_unit is None and headings.is_magnitude(flux.name):
        raw.flux_unit = "AB"
        raw.notices.append(f"The column {flux.name!r} is taken as AB magnitudes.")
    elif raw.flux_unit is None and "magg" in quantity:
        raw.flux_unit = headings.unit_named(flux.name)
    elif raw.flux_unit is None and re.search("fnu|fν", quantity):
        raw.flux_unit = "erg/s/cm2/Hz"
        raw.notices.append(
            Message(
                "The column {!r} has no unit, and is taken in erg/s/cm²/Hz: {give flux_unit}.",
                flux.name,
            )
        )
    return raw


def _add_errors(raw: RawSpectrum, picked: Picked, table: Table, choice: Choice) -> None:
    weight = picked.get("ivar")
    if weight is not None and "ivar" not in choice and "var" not in weight.name.lower():  # noqa: SIM102
        if unlabelled.is_switch(weight.values):
            picked["good"] = picked.pop("ivar")
            raw.notices.append(
                Message(
                    "The column {!r} is only 0 or 1, so it is taken to mark the good pixels. If "
                    "it is an inverse variance, {give columns}.",
                    weight.name,
                    columns={"ivar": weight.name},
                )
            )
    role = next((role for role in ERRORS if role in picked), None)
    if role is not None:
        column, kind = picked[role], ERRORS[role]
        if not column.name and not choice:  # A third column, which is usually σ.
            off = unlabelled.mismatch(raw.flux, column.values)
            close = [other for other in off if abs(off[other]) < 1]
            if close and abs(off.get("sigma", np.inf)) > np.log(100):
                kind = close[0]
                raw.notices.append(_guessed("The third column", kind))
        raw.error, raw.uncertainty = column.values, kind
        raw.take_error_unit(_unit(column, table.keywords, f"{role}unit"))
    elif not set(choice) & {"flux", *ERRORS}:
        _look_for_errors(raw, table, picked)
    _apply_scale(raw, table.keywords)


def _look_for_errors(raw: RawSpectrum, table: Table, picked: Picked) -> None:
    unused = [c for c in table.columns if c.name and not any(c is p for p in picked.values())]
    for column in unused:
        if column.role == "unknown" and (kind := unlabelled.kind_of_error(raw.flux, column.values)):
            raw.error, raw.uncertainty = column.values, kind
            raw.notices.append(_guessed(f"The unnamed {column.name}", kind))
            return
    if names := [c.name for c in unused if name_of(c).role not in ("text", "other")]:
        raw.notices.append(
            Message("If one of {} holds the errors, name it {in columns=}.", ", ".join(names[:12]))
        )


def _guessed(what: str, kind: str) -> str:
    return Message(
        "{} matches the flux's scatter as its {}, and is taken so. If that is wrong, "
        "{give uncertainty}.",
        what,
        _KINDS[kind],
    )


def _apply_scale(raw: RawSpectrum, keywords: Keywords) -> None:
    """FSCALE, as Euclid has it, multiplies the unit, unless that has been done already."""
    if scale := keywords.number("fscale", "fluxscale"):
        with suppress(ValueError):
            flux = units.parse_unit(raw.flux_unit or "erg/s/cm2/Angstrom")
            if flux.scale == 1:
                raw.flux_unit = units.parse_unit(scale * flux)
                if raw.error_unit is not None:
                    raw.error_unit = units.parse_unit(scale * units.parse_unit(raw.error_unit))


def _add_mask(raw: RawSpectrum, picked: Picked, keywords: Keywords, choice: Choice) -> None:
    raw.flagged = np.zeros(raw.flux.shape, dtype=bool)
    if "good" in picked:
        raw.flagged |= np.nan_to_num(picked["good"].values) == 0
    if (mask := picked.get("flag")) is None:
        return
    # SDQFLAGS is Hubble's keyword for the bits that spoil a pixel.
    if "flag" in choice:
        raw.flagged |= np.nan_to_num(mask.values) != 0
    elif (bits := keywords.number("sdqflags")) is not None:
        raw.flagged |= np.nan_to_num(mask.values).astype(np.int64) & int(bits) != 0
    else:
        measured = np.isfinite(raw.flux) & (raw.flux != 0)
        if raw.error is not None:
            sigma = as_sigma(raw.error, raw.uncertainty or "sigma")
            measured &= np.isfinite(sigma) & (sigma > 0)
        raw.flagged |= unlabelled.flagged_by(mask, measured, raw.notices)
