"""Tables whose rows are things with names: lines, bands, or the objects of a catalogue."""

import io
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from sfhwidgets.spectra import units
from sfhwidgets.spectra.readers.comments import with_comments
from sfhwidgets.spectra.readers.containers import sheets_as_text
from sfhwidgets.spectra.readers.headings import split_heading, unit_in
from sfhwidgets.spectra.readers.standard_tables import read_standard_table
from sfhwidgets.spectra.readers.table import Keywords
from sfhwidgets.spectra.readers.text import check_text_size, decode, read_rows

_CODE_PAGES = ["cp1251", "cp932", "gb18030", "big5", "cp949", "koi8_r", "cp1253", "cp1252"]


@dataclass(frozen=True)
class Records:
    headings: list[str]
    stated_units: list[Any]
    rows: list[list[Any]]
    keywords: Keywords = field(default_factory=Keywords)
    notices: tuple[str, ...] = ()

    @property
    def units(self) -> list[Any]:
        """Of each column, from the table or else from the heading."""
        pairs = zip(self.stated_units, self.headings, strict=True)
        return [split_heading(heading)[1] if unit is None else unit for unit, heading in pairs]


def is_blank(cell: Any) -> bool:
    return str(cell).strip().lower() in ("", "nan", "none", "null", "<na>", "n/a", "-", "--", "...")


def records_of(source: Any, code_page: str | None = None) -> Records:
    """From an astropy table or a DataFrame, or from a text, FITS or Excel file."""
    if not isinstance(source, str | os.PathLike):
        return _of_table(source)
    path = Path(source).expanduser()
    if not path.is_file():
        raise ValueError(f"There is no file {path}: check the path.")
    check_text_size(path.stat().st_size)
    content, notices = path.read_bytes(), []
    if content.startswith(b"SIMPLE  "):
        from astropy.table import Table

        return _of_table(
            Table.read(path, hdu=1, character_as_bytes=False, unit_parse_strict="silent")
        )
    if content.startswith(b"PK\x03\x04"):
        text = next(iter(sheets_as_text(io.BytesIO(content)).values()))
    else:
        code_page = code_page or code_pages(content)[0]
        text = decode(content, code_page)
        if text != decode(content):
            notices.append(
                f"{path.name} is not in UTF-8, and is read as {code_page}. If its names look "
                "wrong, save it as UTF-8."
            )
    if standard := read_standard_table(text):
        return _of_table(standard[0])
    headings, *rows = read_rows(text)
    comments = [line.lstrip("# ") for line in text.splitlines() if line.startswith("#")]
    # In such a table, a comment that ends in a unit of flux can only be about the fluxes.
    said = [u for line in comments if (u := unit_in(line)) and not units.converts(u, "m")]
    loose = {"unit": said[0] if said else None, "comments": "\n".join(comments)}
    stated = Keywords(with_comments([], comments).keywords, loose)
    return Records(headings, [None] * len(headings), rows, stated, tuple(notices))


def code_pages(content: bytes) -> list[str]:
    """Those in which the text could be if it is not Unicode, the most likely first."""
    from charset_normalizer import from_bytes

    # In a Latin alphabet, accented letters stand alone among plain ones.
    runs = re.findall(rb"(?:[\x80-\xff]{2}|[\x81-\x9f][@-~]){2,}", content)
    if 2 * sum(map(len, runs)) <= len(re.findall(rb"[\x80-\xff]", content)) or not runs:
        return ["latin-1"]
    words = b" ".join(re.findall(rb"[^\s,;]*[\x80-\xff][^\s,;]*", content)[:500])
    likely = [match.encoding for match in from_bytes(words, cp_isolation=_CODE_PAGES)]
    possible = []
    for page in dict.fromkeys([*likely, *_CODE_PAGES]):
        if "\ufffd" not in content.decode(page, "replace"):
            possible.append(page)
    return [*possible, "latin-1"]


def _of_table(table: Any) -> Records:
    if getattr(table, "index", None) is not None and table.index.dtype.kind not in "iu":
        table = table.reset_index()  # A DataFrame, with names as its index.
    from_fits = hasattr(table.columns, "units")
    names = list(table.columns.names if from_fits else table.columns)
    columns = [table[name] for name in names]
    rows = [
        [cell.decode() if isinstance(cell, bytes) else cell for cell in row]
        for row in zip(*columns, strict=True)
    ]
    stated = table.columns.units if from_fits else list(map(units.unit_of, columns))
    return Records(
        [str(name) for name in names],
        [None if u is None or not str(u) else u for u in stated],
        rows,
        Keywords(getattr(table, "meta", None) or getattr(table, "attrs", {})),
    )
