"""The list of objects: paths, or a table that also says how to read each one."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sfhwidgets.batch.further_data import INFRARED_COLUMNS, FurtherColumns
from sfhwidgets.spectra import units
from sfhwidgets.spectra.readers.columns import parse_choice
from sfhwidgets.spectra.readers.headings import split_heading
from sfhwidgets.spectra.readers.records import Records, code_pages, is_blank, records_of
from sfhwidgets.spectra.readers.table import simple
from sfhwidgets.spectra.readers.text import decode, read_rows
from sfhwidgets.spectra.revise import is_auto

_NUMBERS = {
    "redshift": "",
    "distance_mpc": "Mpc",
    "snr": "",
    "resolving_power": "",
    "foreground_ebv": "mag",
}
READ_OPTIONS = (
    *_NUMBERS, "name", "wavelength_unit", "flux_unit", "medium", "uncertainty", "row", "hdu",
    "columns",
)  # fmt: skip
_ABSENT = object()  # In a list of dicts, a key that only others have.
# Other headings for an option, in lower case and without punctuation. The first that a table has
# is taken. A plain "ebv" is left alone: it is as often the galaxy's own.
_SYNONYMS = {
    "path": ("file", "filename", "filepath", "specfile", "fitsfile", "spectrum"),
    "redshift": (
        "zspec", "specz", "redshiftspec", "specredshift", "zbest", "zhelio", "zhel", "zsys", "zobs",
        "z", "cz",
    ),
    "distance_mpc": ("distance", "dist", "luminositydistance", "dl", "dmpc", "dlmpc", "distmpc"),
    "foreground_ebv": ("ebvmw", "mwebv", "ebvgal", "galebv", "galacticebv", "ebvgalactic", "ebvfg"),
    "snr": ("sn",),
    "name": ("object", "objname", "target"),
}  # fmt: skip


@dataclass(frozen=True)
class Entry:
    path: str
    options: dict[str, Any]
    problem: str = ""  # Why its row of the catalogue cannot be used.
    blank_redshift: bool = False  # Then the file must have one: z = 0 is no fair guess.


def is_catalogue(path: Path) -> bool:
    """Whether this is a table with a column of paths."""
    try:
        with path.open("rb") as file:
            start = file.read(16384)
        if start.startswith((b"SIMPLE  ", b"PK", b"# %ECSV", b"<?xml")):
            if path.stat().st_size > 20_000_000 or not re.search(rb"(?i)path|file|^PK", start):
                return False
            if start.startswith(b"SIMPLE  ") and not _has_text_column(path):
                return False
            table = records_of(path)
            headings, rows = table.headings, table.rows
        else:
            headings, *rows = read_rows(decode(start))
        place = _meanings(headings)["path"][0]
        # A spectrum's own column may be called "spectrum" too, but it holds numbers.
        return not rows or not re.fullmatch(r"[-+\d.eEdD]+|\[.*", str(rows[0][place]), re.DOTALL)
    except Exception:  # Whatever is wrong with it, reading it as a spectrum will say.
        return False


def _has_text_column(path: Path) -> bool:
    """Of a FITS file's first table. Most spectra have none, which spares a slow import."""
    from astropy.io import fits

    return any("A" in str(form) for form in fits.getheader(path, 1)["TFORM*"].values())


def entries(
    sources: Any, shared: Mapping[str, Any], band_unit: Any = None
) -> tuple[list[Entry], list[str]]:
    """The objects, and notices. `shared` holds read options for those with none of their own."""
    folder = Path()
    if isinstance(sources, str | os.PathLike):
        path = Path(sources).expanduser()
        if not is_catalogue(path):
            raise ValueError(
                f"{path} is no table with a column 'path': give one, or a list of files."
            )
        table, folder = _read(path), path.parent
    elif hasattr(sources, "columns"):
        table = records_of(sources)
    else:
        rows = [dict(row) if isinstance(row, Mapping) else {"path": row} for row in sources]
        names = list(dict.fromkeys(key for row in rows for key in row))
        cells = [[row.get(name, _ABSENT) for name in names] for row in rows]
        table = Records([str(name) for name in names], [None] * len(names), cells)
    meanings = _meanings(table.headings)
    if "path" not in meanings or not table.rows:
        raise ValueError("There is nothing to fit: give files, or a table with a column 'path'.")
    further = FurtherColumns(table, band_unit)
    places = {place for place, _ in meanings.values()} | further.places
    notices = [*table.notices, *further.notices]
    if ignored := [name for i, name in enumerate(table.headings) if i not in places and name]:
        notices.append(
            f"The columns {', '.join(ignored)} are ignored. Those that count are path, "
            f"{', '.join(READ_OPTIONS + INFRARED_COLUMNS)}, and bands with their errors."
        )
    return [
        _with_further(_entry(table, row, meanings, folder, shared), further, row)
        for row in table.rows
    ], notices


def _with_further(entry: Entry, further: FurtherColumns, row: list[Any]) -> Entry:
    try:
        return replace(entry, options=entry.options | further.of(row))
    except ValueError as error:
        return replace(entry, problem=entry.problem or str(error))


def _read(path: Path) -> Records:
    """In the code page under which most of its files exist."""

    def found(table: Records) -> int:
        place = _meanings(table.headings)["path"][0]
        return sum(os.path.exists(path.parent / str(row[place])) for row in table.rows[:200])  # noqa: PTH110

    table = records_of(path)
    if not table.notices:
        return table
    return max((records_of(path, page) for page in code_pages(path.read_bytes())), key=found)


def _meanings(headings: list[str]) -> dict[str, tuple[int, str | None]]:
    """The column of each option, and any unit in its heading."""
    named, full_names = [], []
    for heading in headings:
        name, unit = split_heading(heading)
        if ending := re.fullmatch(r"(?i)(d\w*?)[_ /]+(pc|kpc|mpc|gpc)", name):
            name, unit = "distance", ending[2].lower().replace("mpc", "Mpc").replace("gpc", "Gpc")
        if (
            unit is not None
            and re.fullmatch("(?i)z|redshift", name)
            and not units.converts(unit, "km/s")
        ):
            unit = None  # It is a remark, as in "z (helio)".
        # Beside a z, Z is the metallicity; and beside r and i, z is a magnitude.
        if (name == "Z" and "z" in headings) or (name == "z" and {"r", "i"} <= set(headings)):
            name = heading = ""
        full_names.append(simple(heading))
        named.append((simple(name), unit or ("km/s" if simple(name) == "cz" else None)))
    keys = [key for key, _ in named]
    meanings: dict[str, tuple[int, str | None]] = {}
    for option in ("path", *READ_OPTIONS):
        for key in (simple(option), *_SYNONYMS.get(option, ())):
            if option not in meanings and key in keys:
                meanings[option] = keys.index(key), named[keys.index(key)][1]
            elif option not in meanings and key in full_names:  # Such as "E(B-V) MW".
                meanings[option] = full_names.index(key), None
    return meanings


def _entry(
    table: Records,
    row: list[Any],
    meanings: dict[str, tuple[int, str | None]],
    folder: Path,
    shared: Mapping[str, Any],
) -> Entry:
    cells = {key: row[i] if i < len(row) else "" for key, (i, _) in meanings.items()}
    cells = {key: cell for key, cell in cells.items() if cell is not _ABSENT}
    own = {key: cell for key, cell in cells.items() if not is_blank(cell)}
    path = str((folder / Path(str(own.pop("path", "")).strip()).expanduser()).absolute())
    if not all(map(is_blank, row[len(table.headings) :])):
        return Entry(path, {}, "Its row has more cells than the table has headings: mend that row.")
    options: dict[str, Any] = {}
    for key, value in {**shared, **own}.items():
        if value is None:
            continue
        unit = None
        if key in own:
            place, in_heading = meanings[key]
            unit = in_heading if table.stated_units[place] is None else table.stated_units[place]
        try:
            options[key] = _option(key, value, unit)
        except (TypeError, ValueError):
            stated = f"{value!r} {unit or ''}".strip()
            return Entry(path, options, f"Its {key} is {stated}: give a number, or nothing.")
    return Entry(path, options, blank_redshift="redshift" in cells and "redshift" not in options)


def _option(key: str, value: Any, unit: Any) -> Any:
    """As a plain number or text, so that it can be sent to a worker and saved."""
    if key == "redshift" and is_auto(value):
        return "auto"
    if key in _NUMBERS:
        if unit is not None and not hasattr(value, "unit"):
            value = float(value) * units.parse_unit(unit)
        if key == "redshift":
            value = units.plain_redshift(value)
        elif key == "resolving_power":
            value = units.plain_resolving_power(value, None)
        return float(units.plain(value, _NUMBERS[key], key))
    if key == "row" or (key == "hdu" and str(value).replace(".", "").isdigit()):
        return int(float(value))
    if key == "columns":
        return parse_choice(value) if isinstance(value, str) else value
    return str(value)
