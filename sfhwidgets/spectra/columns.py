"""Working out which column of a table is which, from its name or from the user's word."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sfhwidgets.labelled import Array
from sfhwidgets.spectra import units
from sfhwidgets.spectra.raw import RawSpectrum

Choice = Mapping[str, str | int]

_UNCERTAINTIES = {"error": "sigma", "variance": "variance", "ivar": "ivar"}
_FLUX = r"(flux(dens(ity)?)?|flam(bda)?|fnu|fl?|fobs|spec(trum)?|counts?|intensity)"
_SIGMA = r"(e|err(or)?s?|sig(ma)?|unc(ert(ainty|ainties)?)?|noise|std(d?ev)?|rms|d|dev)"
_FRAME = r"(obs(erved)?|rest(frame)?|air|vac(uum)?)"
_ROLES = {
    "wavelength": rf"{_FRAME}?((log(10)?|ln)?(wave?(length|len)?s?|lam(bda?)?|wl|wvl|λ)|awav"
    rf"|spectralaxis){_FRAME}*|freq(uency)?",
    "flux": rf"{_FRAME}?{_FLUX}{_FRAME}?",
    "error": rf"{_FLUX}?(stat|1)?(?!d$){_SIGMA}|{_SIGMA}{_FLUX}|σ|{_FLUX}σ|σ{_FLUX}",
    "variance": rf"{_FLUX}?var(iance)?|var{_FLUX}|sigma2|σ2",
    "ivar": rf"{_FLUX}?(ivar|inv(erse)?var(iance)?|weight|wht)|ivar{_FLUX}",
    "flag": r"(and)?mask|flags?|dq|qual(ity)?|bad(pix(el)?)?",
}
_EXAMPLE = (
    "columns={'wavelength': 0, 'flux': 1, 'error': 2} (--columns wavelength=0,flux=1,error=2)"
)


@dataclass(frozen=True)
class Column:
    name: str  # empty in a table without a header
    values: Array
    unit: Any = None


def parse_choice(text: str) -> dict[str, str]:
    """A choice of columns, from "wavelength=0,flux=1,error=2"."""
    pairs = (pair.split("=", 1) for pair in text.split(","))
    return {role.strip(): column.strip() for role, column in pairs}


def split_heading(heading: str) -> tuple[str, str | None]:
    """Name and unit of "Wavelength (nm)", "flux [Jy]", "wave_um" or "lambda/nm"."""
    heading = heading.strip()
    if bracketed := re.fullmatch(r"([^(\[]+?)\s*[(\[](.*)[)\]]", heading):
        name, inner = bracketed.groups()
        # Not all brackets hold a unit: log(lambda), F(lambda), wave (air).
        if _key(inner) and _role(name + inner) and not units.is_unit(inner):
            return f"{name} {inner}", None
        return name, inner.strip() or None
    if _role(heading) is None:
        for cut in re.finditer(r"[_/\s]+", heading):
            name, unit = heading[: cut.start()], heading[cut.end() :].replace("_", " ")
            if _role(name) and units.is_unit(unit):
                return name, unit
    return heading, None


def role_of(heading: str) -> str | None:
    """What a column of this heading holds, if we know the name."""
    return _role(split_heading(heading)[0])


def raw_from_columns(table: Sequence[Column], choice: Choice | None) -> RawSpectrum:
    """The spectrum in these columns. `choice` maps roles to names or to numbers from 0."""
    notices: list[str] = []
    if choice is not None:
        picked = _chosen(table, choice)
    elif any(role_of(column.name) for column in table):
        picked = _by_name(table)
    else:
        picked = _by_position(table, notices)
    wavelength, flux = picked["wavelength"], picked["flux"]
    axis, quantity = (_key(split_heading(column.name)[0]) for column in (wavelength, flux))
    raw = RawSpectrum(
        wavelength.values,
        flux.values,
        wavelength_unit=_unit(wavelength),
        flux_unit=_unit(flux) or ("counts" if "count" in quantity else None),
        medium="air" if "air" in axis or axis == "awav" else None,
        rest_frame="rest" in axis,
        notices=notices,
    )
    if logarithm := re.search(r"log|ln", axis):
        raw.wavelength = (10.0 if logarithm[0] == "log" else np.e) ** np.minimum(raw.wavelength, 99)
        if "log" in str(raw.wavelength_unit).lower():
            raw.wavelength_unit = None
    if "fnu" in quantity and raw.flux_unit is None:
        raw.flux_unit = "erg/s/cm2/Hz"
        notices.append(f"The column {flux.name!r} has no unit: erg/s/cm²/Hz unless flux_unit says.")
    for role, kind in _UNCERTAINTIES.items():
        if role in picked and raw.error is None:
            scale, shown, raw.flux_unit = units.error_in_flux_unit(
                _unit(picked[role]), raw.flux_unit
            )
            raw.error = picked[role].values * scale
            # Files often label a variance with the unit of the flux, so the name comes first.
            raw.uncertainty = shown if shown and kind == "sigma" else kind
    unused = [c.name for c in table if c.name and not any(c is p for p in picked.values())]
    if raw.error is None and unused and choice is None:
        notices.append(f"If one of {', '.join(unused)} holds the errors, name it in columns=.")
    if "flag" in picked:
        raw.flagged = np.nan_to_num(picked["flag"].values) != 0
    return raw


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _role(name: str) -> str | None:
    key = _key(name)
    if key == "fλ":
        return "flux"
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, key)), None)


def _unit(column: Column) -> Any:
    return column.unit or split_heading(column.name)[1]


def _listing(table: Sequence[Column]) -> str:
    return ", ".join(f"{i}: {c.name or f'{c.values[0]:g}, ...'}" for i, c in enumerate(table))


def _ambiguous(table: Sequence[Column], problem: str) -> ValueError:
    return ValueError(f"{problem} The columns are {_listing(table)}. Pick them with {_EXAMPLE}.")


def _chosen(table: Sequence[Column], choice: Choice) -> dict[str, Column]:
    if not isinstance(choice, Mapping) or not {"wavelength", "flux"} <= set(choice) <= set(_ROLES):
        roles = ", ".join(_ROLES)
        raise _ambiguous(table, f"columns needs wavelength and flux, and takes only {roles}.")
    picked = {}
    for role, wanted in choice.items():
        found = [
            column
            for i, column in enumerate(table)
            if str(wanted).lower()
            in (str(i), column.name.lower(), split_heading(column.name)[0].lower())
        ]
        if len(found) != 1:
            raise _ambiguous(table, f"{wanted!r} is not one column.")
        picked[role] = found[0]
    return picked


def _by_name(table: Sequence[Column]) -> dict[str, Column]:
    picked = {}
    for role in _ROLES:
        found = [column for column in table if role_of(column.name) == role]
        if role == "wavelength" and len(found) > 1:  # The frame we want is the observed one.
            found = [column for column in found if "rest" not in column.name.lower()] or found
        if len(found) > 1 and role != "flag":
            raise _ambiguous(table, f"More than one column could be the {role}.")
        if found:
            picked[role] = found[0]
        elif role in ("wavelength", "flux"):
            raise _ambiguous(table, f"No column is named as the {role}.")
    # A `mask` of mostly ones may well mean "good"; a wrong guess would fit only the bad pixels.
    if "flag" in picked and np.mean(picked["flag"].values != 0) > 0.5:
        raise _ambiguous(table, f"The column {picked['flag'].name!r} flags most pixels as bad.")
    return picked


def _by_position(table: Sequence[Column], notices: list[str]) -> dict[str, Column]:
    def ordered(column: Column) -> bool:
        steps = np.diff(column.values[np.isfinite(column.values)])
        return bool((steps > 0).all() or (steps < 0).all())

    first = table[0].values
    if len(table) > 3 or len(table) < 2:
        raise _ambiguous(table, "No header says which column is which.")
    if len(table) == 3:
        counts_rows = np.array_equal(first - first[0], np.arange(first.size)) and first[0] in (0, 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            like_first = ordered(table[2]) and np.all(np.abs(table[2].values / first - 1) < 0.5)
        if counts_rows or like_first:
            raise _ambiguous(table, "These do not look like wavelength, flux and error.")
    roles = ("wavelength", "flux", "error")[: len(table)]
    if table[0].name:
        notices.append(f"The columns {_listing(table)} are taken as {', '.join(roles)}.")
    return dict(zip(roles, table, strict=True))
