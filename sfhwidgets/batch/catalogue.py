"""The list of objects: paths, or a table that also says how to read each one."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sfhwidgets.spectra.text import decode, read_rows

_NUMBERS = ("redshift", "distance_mpc", "snr", "resolving_power", "foreground_ebv")
READ_OPTIONS = (
    *_NUMBERS, "name", "wavelength_unit", "flux_unit", "medium", "uncertainty", "row", "hdu",
    "columns",
)  # fmt: skip
_SYNONYMS = {"file": "path", "filename": "path", "z": "redshift", "distance": "distance_mpc"}


@dataclass(frozen=True)
class Entry:
    path: str
    options: dict[str, Any]
    problem: str = ""  # Why its row of the catalogue cannot be used.
    blank_redshift: bool = False  # Then the file must have one: z = 0 is no fair guess.


def is_catalogue(path: Path) -> bool:
    """Whether this is a text table with a column of paths."""
    try:
        with path.open("rb") as file:
            return "path" in map(_heading, read_rows(decode(file.read(4096)))[0])
    except (OSError, ValueError):
        return False


def entries(sources: Any, shared: Mapping[str, Any]) -> list[Entry]:
    """`shared` holds the read options for the objects that have none of their own."""
    folder = Path()
    if isinstance(sources, str | os.PathLike):
        path = Path(sources).expanduser()
        if not is_catalogue(path):
            raise ValueError(
                f"{path} is no table with a column 'path': give one, or a list of files."
            )
        headings, *cells = read_rows(decode(path.read_bytes()))
        rows, folder = [dict(zip(headings, row, strict=False)) for row in cells], path.parent
    elif hasattr(sources, "columns"):
        names = list(sources.columns)
        rows = [
            dict(zip(names, row, strict=True))
            for row in zip(*(sources[n] for n in names), strict=True)
        ]
    else:
        rows = [
            dict(source) if isinstance(source, Mapping) else {"path": source} for source in sources
        ]
    rows = [{_heading(key): value for key, value in row.items()} for row in rows]
    if not any("path" in row for row in rows):
        raise ValueError("There is nothing to fit: give files, or a table with a column 'path'.")
    return [_entry(row, folder, shared) for row in rows]


def _heading(name: Any) -> str:
    key = str(name).strip().lower().replace(" ", "_")
    return _SYNONYMS.get(key, key)


def _entry(row: dict[str, Any], folder: Path, shared: Mapping[str, Any]) -> Entry:
    path = str((folder / Path(str(row.get("path", ""))).expanduser()).absolute())
    options: dict[str, Any] = {}
    filled = {
        k: v for k, v in row.items() if str(v).strip().lower() not in ("", "nan", "<na>", "--")
    }
    for key, value in [*shared.items(), *filled.items()]:
        if key not in READ_OPTIONS or value is None:
            continue
        try:
            if key in _NUMBERS:
                value = float(value)
            elif key == "row" or (key == "hdu" and str(value).replace(".", "").isdigit()):
                value = int(float(value))
            elif key != "columns":
                value = str(value)
        except (TypeError, ValueError):
            return Entry(path, options, f"Its {key} is {value!r}: give a number, or nothing.")
        options[key] = value
    return Entry(path, options, blank_redshift="redshift" in row and "redshift" not in options)
