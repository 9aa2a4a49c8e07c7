"""Named fluxes and their errors, for lines and bands alike: from a dict, a table or a file."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sfhwidgets.basics.labelled import variable
from sfhwidgets.spectra import units
from sfhwidgets.spectra.cleaning import as_sigma, is_blank_magnitude
from sfhwidgets.spectra.readers import headings
from sfhwidgets.spectra.readers.columns import ERRORS
from sfhwidgets.spectra.readers.records import Records, is_blank, records_of
from sfhwidgets.spectra.readers.table import simple

_NAMES = ("band", "filter", "line", "name", "id")
_LIMIT_HEADING = "(is)?(upper)?lim(it)?|(is)?upper|uplim|ul"
_LIMIT_SIGMAS = 3.0


@dataclass(frozen=True)
class Measurement:
    flux: float
    error: float
    unit: Any
    error_unit: Any
    is_limit: bool = False


def measurements(
    source: Any, what: str, unit: Any, default_unit: str
) -> tuple[dict[str, Measurement], list[str]]:
    """Checked measurements by name, and notices. `unit` takes the place of what the table says."""
    wanted = f"Give {{{what}: (flux, error)}}, or a table of {what}, flux and error."
    if isinstance(source, Mapping):
        rows = [[key, *_cells(value)] for key, value in source.items()]
        table = Records([what, "flux", "error"], [None] * 3, rows)
    elif isinstance(source, str | os.PathLike) or hasattr(source, "columns"):
        table = records_of(source)
    else:
        raise ValueError(wanted)
    if (places := _places(table.headings)) is None:
        raise ValueError(f"The columns are {', '.join(table.headings)}. {wanted}")
    if isinstance(source, str | os.PathLike) and not table.rows:
        raise ValueError(f"{source} has no rows: it needs one for each {what}.")

    found, blank, notices = dict[str, Measurement](), [], []
    kind = ERRORS[str(headings.parse_name(table.headings[places["error"]]).role)]
    for row in table.rows:
        name = str(row[places["name"]]).strip()
        own, own_error = (_stated_unit(table, row, places, role) for role in ("flux", "error"))
        used = next(u for u in (own, own_error, default_unit) if u is not None)
        if unit is not None:
            if own is not None and not _same(unit, own):
                notices.append(f"The {what}s are stated in {own}, but taken in {unit}, as given.")
            used = unit
        elif (
            own is None and own_error is None and what == "band" and not isinstance(source, Mapping)
        ):
            notices.append(
                "The table of bands states no unit, and is taken in µJy. For another, "
                "name it in a heading, as flux [mJy]."
            )
        row, is_limit = _without_sign(row, places, units.is_magnitude(used))
        flux, error = (_number(row, places[role]) for role in ("flux", "error"))
        if unstated := is_limit and (
            np.isnan(error) or error <= 0 or _is_placeholder(1, error, used)
        ):
            error = (2.5 / np.log(10) if units.is_magnitude(used) else flux) / _LIMIT_SIGMAS
            own_error = None
            notices.append("An upper limit without an error is taken to be at 3σ.")
        if len(row) == len(table.headings) and _is_placeholder(flux, error, used):
            blank.append(name)
            continue
        if kind != "sigma" and not unstated:
            error, own_error = float(as_sigma(np.array(error), kind)), None
        if not (len(row) == len(table.headings) and np.isfinite(flux) and 0 < error < np.inf):
            shown = ", ".join(map(str, row))
            raise ValueError(f"The {what} {shown}: give a finite flux and a positive error.")
        if name in found:
            raise ValueError(f"The {what} {name} is given twice: keep one.")
        differs = own is not None and own_error is not None and not _same(own, own_error)
        found[name] = Measurement(flux, error, used, own_error if differs else used, is_limit)
    if blank and not found:
        raise ValueError(f"Every {what} is blank: give a finite flux and a positive error.")
    if blank:
        notices.append(
            f"These {what}s have a blank or a placeholder, and are left out: {', '.join(blank)}."
        )
    return found, list(dict.fromkeys(notices))


def limit_variables(dim: str, found: Iterable[Measurement]) -> dict[str, Any]:
    """The variable that marks the upper limits, if there are any."""
    limits = [measurement.is_limit for measurement in found]
    marks = variable(dim, limits, "1", "fitted as an upper limit")
    return {f"{dim}_is_limit": marks} if any(limits) else {}


def _cells(value: Any) -> list[Any]:
    """The flux and error of one entry of a dict."""
    if isinstance(value, str):
        return [value, ""]
    return list(value) if np.iterable(value) else [value]


def _without_sign(
    row: Sequence[Any], places: dict[str, int], is_magnitude: bool
) -> tuple[list[Any], bool]:
    """The row without a "<" before its flux, and whether it is an upper limit on the flux."""
    cells, fainter = list(row), ">≥" if is_magnitude else "<≤"
    mark = str(cells[places["limit"]]) if places.get("limit", len(cells)) < len(cells) else ""
    flux = cells[places["flux"]] if places["flux"] < len(cells) else None
    if isinstance(flux, str) and flux.strip().startswith(tuple("<≤>≥")):
        mark, cells[places["flux"]] = flux.strip()[0], flux.strip()[1:].lstrip("= ")
    mark = mark.strip().lower()
    if mark in ("1", "1.0", "true", "t", "yes", "y", "upper", "ul", *fainter):
        return cells, True
    if mark in ("0", "0.0", "false", "f", "no", "n", "=") or is_blank(mark):
        return cells, False
    raise ValueError(
        f"The row {', '.join(map(str, row))} is marked {mark!r}. Only an upper limit on the flux "
        f"can be fitted: mark that with {fainter[0]} or 1."
    )


def _places(names: Sequence[str]) -> dict[str, int] | None:
    """The columns of the name, flux and error, and of the unit if each row has its own."""
    keys, parsed = [simple(name) for name in names], [headings.parse_name(name) for name in names]
    units_at = [i for i, key in enumerate(keys) if re.fullmatch("(flux)?units?", key)]
    places = {"unit": units_at[0]} if units_at else {}
    if limits_at := [i for i, key in enumerate(keys) if re.fullmatch(_LIMIT_HEADING, key)]:
        places["limit"] = limits_at[0]
    roles = {i: name.role for i, name in enumerate(parsed) if i not in places.values()}
    others = [i for i, role in roles.items() if role is None]
    fluxes = [i for i, role in roles.items() if role == "flux"]
    errors = [i for i, role in roles.items() if role in ERRORS]
    if not (others and fluxes and errors):
        return None
    flux = min(fluxes, key=lambda i: (headings.is_magnitude(names[i]), bool(parsed[i].qualifier)))
    if "log" in parsed[flux].qualifier.split():
        raise ValueError(f"The column {names[flux]} holds logarithms: give the fluxes themselves.")

    def unlike_the_flux(i: int) -> tuple[bool, ...]:
        other_kind = ("mag" in keys[i]) != ("mag" in keys[flux])
        return (
            other_kind,
            parsed[i].qualifier != parsed[flux].qualifier,
            "flux" not in keys[i],
            i < flux,
        )

    name = min(others, key=lambda i: _NAMES.index(keys[i]) if keys[i] in _NAMES else len(_NAMES))
    return places | {"name": name, "flux": flux, "error": min(errors, key=unlike_the_flux)}


def _stated_unit(table: Records, row: Sequence[Any], places: dict[str, int], role: str) -> Any:
    place = places[role]
    candidates = [
        units.unit_of(row[place]) if place < len(row) else None,
        row[places["unit"]] or None if places.get("unit", len(row)) < len(row) else None,
        table.units[place],
        table.keywords.first(f"{role}unit", "unit", "units"),
        headings.unit_named(table.headings[place]) if role == "flux" else None,
    ]
    stated = next((unit for unit in candidates if unit is not None), None)
    said = [stated, table.headings[place]]
    if units.is_magnitude(stated):
        said += [*row, *table.keywords.text("comments").splitlines()]
    if any("vega" in str(text).lower() and not re.search(r"\bAB\b", str(text)) for text in said):
        raise ValueError("The magnitudes are in the Vega system: convert them to AB.")
    return stated


def _same(one: Any, other: Any) -> bool:
    if units.is_magnitude(one) or units.is_magnitude(other):
        return units.is_magnitude(one) and units.is_magnitude(other)
    try:
        return bool(units.parse_unit(one) == units.parse_unit(other))
    except ValueError:
        return str(one) == str(other)


def _number(row: Sequence[Any], place: int) -> float:
    """NaN for a blank, and infinity for what is no number."""
    try:
        cell = getattr(row[place], "value", row[place])
        return np.nan if is_blank(cell) else float(cell)
    except (IndexError, TypeError, ValueError):
        return np.inf


def is_all_nines(value: float) -> bool:
    """As −99 and −999.9 are, which catalogues write for a missing value."""
    return bool(re.fullmatch(r"-9\.9+0*e\+(?!00)\d+", f"{value:e}"))


def _is_placeholder(flux: float, error: float, unit: Any) -> bool:
    if np.isnan(flux) or is_all_nines(flux) or is_all_nines(error):
        return True
    if units.is_magnitude(unit) and np.isfinite(flux):
        return bool(is_blank_magnitude(np.array(flux))) or 9 <= error < np.inf
    return False
