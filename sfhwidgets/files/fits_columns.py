"""Arrays as the columns of a FITS table, whose text may only be printable ASCII."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.core.arrays import Array
from sfhwidgets.files.labels import unit_and_description

MAX_COLUMNS = 999
_CARD_LENGTH = 68  # of a string in a header
_NAME_LENGTH = 44  # It leaves room in its card for a number and a comment.
_TEXT = "OSTUM"  # The kinds of dtype that are written as text. Dates are among them.
_WIDER = {"int8": "int16", "float16": "float32"}  # FITS, or astropy, lacks the first of each.
_SPELLED = {"Å": "Angstrom", "☉": "sun", "−": "-", "–": "-", "×": "x"}


def table_hdu(name: str, columns: Mapping[str, xr.Variable]) -> Any:
    """The first axis of each variable runs along the rows. The headings must be `plain_names`."""
    from astropy.io import fits

    cells = {heading: _cells(heading, column.values) for heading, column in columns.items()}
    layout = [(heading, own.dtype, own.shape[1:]) for heading, own in cells.items()]
    rows = np.empty(len(next(iter(cells.values()))), layout)
    for heading, own in cells.items():
        rows[heading] = own
    hdu = fits.BinTableHDU(rows, name=name)
    for number, (heading, column) in enumerate(columns.items(), start=1):
        unit, description = unit_and_description(column.attrs, "fits")
        if unit:
            hdu.columns[heading].unit = unit
        if description:
            hdu.header[f"TCOMM{number}"] = card_text(description)
    return hdu


def column_values(hdu: Any, heading: str, dtype: str) -> Array:
    """What `table_hdu` was given."""
    cells = np.asarray(hdu.data[heading])
    if cells.dtype.kind in _TEXT:
        texts = [_unescaped(text) for text in cells.astype(str).ravel()]
        cells = np.array(texts, dtype=object).reshape(cells.shape)
    return cells.astype(dtype)


def _cells(heading: str, values: Array) -> Array:
    if values.dtype.kind in _TEXT:
        strings = values if values.dtype.kind in "OT" else values.astype(str)
        texts = [_escaped(str(text)) for text in strings.ravel().tolist()]
        return np.array(texts, dtype="S").reshape(values.shape)
    if values.dtype.kind not in "biufc":
        raise ValueError(f"FITS cannot hold {heading}, of type {values.dtype}: save as .nc.")
    return values.astype(_WIDER.get(values.dtype.name, values.dtype.name), copy=False)


def _escaped(text: str) -> bytes:
    """As in a Python string. FITS would drop a space at the end, so that is escaped too."""
    escaped = text.encode("unicode_escape")
    return escaped[:-1] + rb"\x20" if escaped.endswith(b" ") else escaped


def _unescaped(text: str) -> str:
    return text.rstrip(" ").encode("ascii").decode("unicode_escape")


def card_text(text: str) -> str:
    """For people to read in a header: Greek is spelled out, and what does not fit is cut."""
    plain = "".join(map(_in_ascii, " ".join(text.split())))
    return plain[: _CARD_LENGTH - plain[:_CARD_LENGTH].count("'")]  # A quote is written twice.


def _in_ascii(character: str) -> str:
    if character in _SPELLED:
        return _SPELLED[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower().replace("lamda", "lambda")
    return re.sub("[^ -~]", "", unicodedata.normalize("NFKD", character)) or "?"


def plain_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Of letters, digits and underscores, and distinct even without their case, as FITS advises."""
    used, found = {name.lower() for name in taken}, []
    for name in names:
        plain = stem = re.sub(r"\W", "_", card_text(name))[:_NAME_LENGTH] or "_"
        number = 1
        while plain.lower() in used:
            number += 1
            plain = f"{stem}_{number}"
        used.add(plain.lower())
        found.append(plain)
    return found
