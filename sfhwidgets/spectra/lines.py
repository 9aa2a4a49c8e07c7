"""Hydrogen line fluxes as data."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.hydrogen import LINES, line_name
from sfhwidgets.labelled import LINE_FLUX, variable
from sfhwidgets.spectra import units
from sfhwidgets.spectra.columns import role_of
from sfhwidgets.spectra.dataset import check_spectrum
from sfhwidgets.spectra.text import decode, read_rows


def with_lines(spectrum: xr.Dataset, lines: Any, *, unit: Any = LINE_FLUX) -> xr.Dataset:
    """`spectrum` with these hydrogen lines as further data, in place of any that it had.

    `lines` is ``{"Halpha": (flux, error), ...}``, or a table or CSV file with the columns line,
    flux and error. Fluxes are as observed, through the spectrum's aperture: corrected for the
    stellar absorption beneath them, but not for dust.
    """
    check_spectrum(spectrum)
    try:
        scale = units.parse_unit(unit).to(units.parse_unit(LINE_FLUX))
    except ValueError:
        raise ValueError(f"{unit!r} is no unit of line flux: try '1e-17 erg/s/cm2'.") from None
    given = measurements(lines, "line")
    table = {line_name(name): pair for name, pair in given.items()}
    if len(table) < len(given):
        raise ValueError(f"{', '.join(given)} name a line twice: give each once.")
    bare = spectrum.drop_dims("line", errors="ignore")
    if not table:
        return bare
    names = [name for name in LINES if name in table]
    flux, error = np.array([table[name] for name in names]).T * scale
    return bare.assign_coords(line=variable("line", names, "1", "emission line")).assign(
        line_flux=variable("line", flux, LINE_FLUX, "observed line flux"),
        line_error=variable("line", error, LINE_FLUX, "1σ error of the line flux"),
    )


def measurements(table: Any, what: str) -> dict[str, tuple[float, float]]:
    """Checked (flux, error) pairs by name, from a mapping, a table or a CSV file."""
    if isinstance(table, str | os.PathLike):
        rows = _file_rows(Path(table).expanduser())
    elif isinstance(table, Mapping):
        rows = [[what, "flux", "error"], *([key, *np.ravel(pair)] for key, pair in table.items())]
    elif hasattr(table, "columns"):
        table = table.reset_index() if getattr(table, "index", None) is not None else table
        headings = [name for name in table.columns if name != "index"]
        rows = [headings, *map(list, zip(*(table[name] for name in headings), strict=True))]
    else:
        rows = [[]]
    roles = [role_of(str(heading)) for heading in rows[0]]
    if not {"flux", "error", None} <= set(roles):
        raise ValueError(f"Give {{{what}: (flux, error)}}, or a table of {what}, flux and error.")
    found: dict[str, tuple[float, float]] = {}
    for row in rows[1:]:
        try:
            name = str(row[roles.index(None)]).strip()
            flux, error = (float(row[roles.index(role)]) for role in ("flux", "error"))
        except (IndexError, TypeError, ValueError):
            flux = error = np.nan
        if not (np.isfinite(flux) and 0 < error < np.inf and len(row) == len(roles)):
            shown = ", ".join(map(str, row))
            raise ValueError(f"The {what} {shown}: give a finite flux and a positive error.")
        if name in found:
            raise ValueError(f"The {what} {name} is given twice: keep one.")
        found[name] = (flux, error)
    return found


def _file_rows(path: Path) -> list[list[Any]]:
    if not path.is_file():
        raise ValueError(f"There is no file {path}: check the path.")
    if len(rows := read_rows(decode(path.read_bytes()))) < 2:
        raise ValueError(f"{path} has no rows: it needs headings, and a row for each measurement.")
    return rows
