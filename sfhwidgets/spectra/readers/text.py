"""Text tables, as programs, people and spreadsheets write them."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.spectra import units
from sfhwidgets.spectra.raw import check_size
from sfhwidgets.spectra.readers.headings import parse_name, role_of
from sfhwidgets.spectra.readers.table import Column

MAX_TEXT_BYTES = 256_000_000  # Parsing takes many times the text's size in memory.
_MOST_COLUMNS = 1000

_COMMENT = re.compile(r"""^\s*["']?(#+|%|!|//|\\|;(?=\s*[A-Za-z]))""")
_NUMBER = re.compile(r"[+-]?(\d[\d.,' ]*(?<![ ])|[.,]\d+)([eEdD][+-]?\d+)?")
_MISSING = re.compile(
    r"|[+-]?(nan|inf(inity)?|∞)|n/?a|n\.a\.|null|none|indef|-+|[—–?.]|#(n/a|div/0!|value!|num!)",
    re.IGNORECASE,
)
# A spreadsheet quotes a cell that has line breaks in it.
_QUOTED_CELL = re.compile(r'(?<![^,;\t\r\n])"(?:[^"]|"")*+"(?![^,;\t\r\n])')
_TYPOGRAPHY = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_TO_PLAIN = {
    mark: str.maketrans(mark + "dD", ".ee", grouping + " '")
    for mark, grouping in ((".", ","), (",", "."))
}
_DELIMITERS = ("\t", ";", "|", ",", None)


def check_text_size(size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise ValueError(
            f"It is over {MAX_TEXT_BYTES // 10**6} MB of text: keep only the columns of "
            "wavelength, flux and error, or save it as FITS."
        )


def decode(content: bytes, code_page: str = "latin-1") -> str:
    """Text from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; or else `code_page`."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif content[:200].count(0) > len(content[:200]) // 3:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode(code_page)
    if "\0" in text:
        raise ValueError("It is neither FITS nor text: save it as FITS, CSV or plain columns.")
    return re.sub("[\ufeff\u200b\x1a]", "", text).translate(_TYPOGRAPHY)


def read_columns(text: str) -> tuple[list[Column], list[str]]:
    """The numeric columns of a table, with any headings and units, and the lines above them."""
    lines = re.split(r"\r\n|\r|\n", text)
    content = [i for i, line in enumerate(lines) if line.strip() and not _COMMENT.match(line)]
    if not content:
        raise ValueError("It is empty: it needs a column of wavelengths and one of fluxes.")
    sample = [lines[i][:2000] for i in content[:: max(1, len(content) // 200)]]
    delimiter = max(_DELIMITERS, key=lambda mark: _fitness(sample, mark))
    if (turned := _turned(lines, content, delimiter)) is not None:
        return read_columns(turned)
    rows = {i: _cells(lines[i].split(" #")[0], delimiter) for i in content}
    rows = {i: cells for i, cells in rows.items() if any(cells)}
    numeric = [i for i, cells in rows.items() if _is_data(cells)]
    if len(numeric) < 2:
        raise ValueError(
            "It has no table of numbers: it needs a column of wavelengths and one of fluxes."
        )
    width = Counter(len(rows[i]) for i in numeric).most_common(1)[0][0]
    # A title may hold numbers too, but it has more words than a row of the table does.
    usual_words = _words(rows[next(i for i in numeric[::-1] if len(rows[i]) == width)])
    first = next(
        i
        for i in numeric
        if len(rows[i]) >= width and _words(rows[i]) <= usual_words + (len(rows[i]) == width)
    )
    above = [_COMMENT.sub("", line) for line in lines[:first] if line.strip()]
    headings, stated_units = _header(above, delimiter, width)

    body: dict[int, list[str]] = {}
    for i, cells in rows.items():
        if i < first or cells == headings or (i > numeric[-1] and _is_footer(cells)):
            continue
        if i == len(lines) - 1 and (len(cells) < width or _lost_exponent(cells, body)):
            raise ValueError(f"It is cut short in line {i + 1}: copy the file again.")
        if any(cells[width:]):
            raise ValueError(
                f"Line {i + 1} has {len(cells)} cells and the others {width}: mend that line."
            )
        # Between spaces, a short row does not show which of its cells is the empty one.
        kept = cells if delimiter or len(cells) == width else []
        body[i + 1] = (kept + [""] * width)[:width]
    by_column = list(zip(*body.values(), strict=True))
    mark = _decimal_mark(by_column)
    columns = [
        Column(heading, _numbers(cells, mark, list(body), heading), unit)
        for heading, unit, cells in zip(headings, stated_units, by_column, strict=True)
        if heading or any(cells)
    ]
    return columns, [line.strip(',;\t" ') for line in above]


def _turned(lines: list[str], content: list[int], delimiter: str | None) -> str | None:
    """The same table in columns, if it was saved in rows."""
    longest = max((lines[i] for i in content), key=len)
    width = longest.count(delimiter) if delimiter else len(longest[:60_000_000].split(None, 2**21))
    check_size(width)
    if width < 30 or width < 3 * len(content):
        if width > _MOST_COLUMNS:
            raise ValueError(f"It has {width} columns, as an image does: extract one spectrum.")
        return None
    rows = [_cells(lines[i], delimiter) for i in content[:31]]
    long = [row for row in rows if len(row) > width / 2]
    if len(content) > 30 or len({len(row) for row in long}) > 1:
        raise ValueError(f"It has rows of up to {width} cells: save the spectrum in columns.")
    if not all(_is_data(row) for row in long):  # Many columns, under their headings.
        return None
    comments = [line for line in lines if _COMMENT.match(line)]
    return "\n".join([*comments, *map("\t".join, zip(*long, strict=True)), ""])


def read_rows(text: str) -> list[list[str]]:
    """The cells of a small table of names and numbers, from its headings on.

    Numbers come out with decimal points, and without thousands separators.
    """
    text = _QUOTED_CELL.sub(lambda cell: re.sub(r"[\r\n]+", " ", cell[0]), text)
    lines = [line.strip(" ") for line in text.splitlines() if line.strip(",;\t #")]
    # A comment or a title may stand above the headings; they have as many cells as the rows.
    content = [line for line in lines if not line.startswith(("#", "sep="))] or [""]
    counts = {mark: sum(mark in line for line in content) for mark in "\t;|,"}
    delimiter = next((mark for mark, count in counts.items() if count >= len(content) / 2), None)
    delimiter = delimiter or next((mark for mark in counts if _heads(content[0], mark)), None)
    rows = [_cells(line, delimiter) if delimiter else _words_of(line) for line in content]
    width = Counter(map(len, rows)).most_common(1)[0][0]
    headed = (i for i, row in enumerate(rows) if sum(map(bool, row)) >= min(width, 2))
    rows = rows[next(headed, 0) :]
    comments = lines[: lines.index(content[0])] if content[0] else []
    if comments and any(_NUMBER.fullmatch(cell) or "." in cell for cell in rows[0]):
        # The first row is data already, so the headings are in a comment.
        ways = [_heading_cells(line.lstrip("# "), delimiter, len(rows[0])) for line in comments]
        rows = [*[cells for cells in ways if len(cells) == len(rows[0])][-1:], *rows]
    numbers = [cell for row in rows for cell in row if _NUMBER.fullmatch(cell)]
    mark = _decimal_mark([numbers])
    plain = {
        cell: _plain(cell, mark) for cell in numbers if re.search("[, ']", cell) or mark == ","
    }
    return [[plain.get(cell, cell) for cell in row] for row in rows]


def _heads(line: str, delimiter: str) -> bool:
    """Whether this could be a row of headings, above rows that lack their last delimiters."""
    return delimiter in line and all(re.fullmatch(r"\w+", c) for c in _cells(line, delimiter))


def _words_of(line: str) -> list[str]:
    """Cells between spaces. Quotes hold one together, and a unit stays with its heading."""
    words = re.findall(r'"[^"]*"|\S+?\s*(?:\((?:[^()]|\([^()]*\))*\)|\[.*?\])(?!\S)|\S+', line)
    return [word.strip("\"'") for word in words]


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [cell.strip("\"'") for cell in line.split()]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    return [cell.strip().strip("'") for cell in cells]


def _is_data(cells: Sequence[str]) -> bool:
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)
    return numbers >= 2 or (
        numbers == 1 and len(cells) > 1 and sum(not _MISSING.fullmatch(c) for c in cells) == 1
    )


def _words(cells: Sequence[str]) -> int:
    return sum(not (_NUMBER.fullmatch(cell) or _MISSING.fullmatch(cell)) for cell in cells)


def _lost_exponent(last: Sequence[str], before: dict[int, list[str]]) -> bool:
    """Whether the file's very last number has a shorter exponent than the five above it."""

    def exponent(cell: str) -> int:
        return len(re.sub(r"^[^eEdD]*", "", cell)) if re.match(r"[+-]?[\d.,]", cell) else 99

    above = [exponent(cells[-1]) for cells in list(before.values())[-5:]]
    return bool(above) and exponent(last[-1]) < min(above) < 99


def _is_footer(cells: Sequence[str]) -> bool:
    return not _NUMBER.fullmatch(cells[0])


def _fitness(lines: Sequence[str], delimiter: str | None) -> float:
    """How wholly a delimiter splits these lines into numbers."""
    score = 0.0
    for line in lines:
        cells = _cells(line, delimiter)
        # Spaces group the digits of one number only in threes, as in 12 345,6.
        clean = [c for c in cells if not re.search(r" (?!\d{3}(\D|$))|[.,].* ", c)]
        if _is_data(clean):
            score += sum(bool(_NUMBER.fullmatch(c)) for c in clean) / sum(map(bool, cells))
    return score


def _header(
    above: Sequence[str], delimiter: str | None, width: int
) -> tuple[list[str], list[str | None]]:
    """Headings, and units from the row below them, out of the lines that precede the data."""
    found: tuple[list[str], list[str | None]] = ([""] * width, [None] * width)
    stated: list[str | None] = [None] * width
    for nearness, line in enumerate(reversed(above[-50:])):
        line = re.sub(r"(?i)^\s*(columns?|cols|format|fields)\s*[:=]", "", line)
        line = re.sub(r"(?i)\bcol(umn)?\d+\s*[:=](?=\S)", "", line)
        cells = _heading_cells(line, delimiter, width) or [""]
        if units.converts(cells[0], "m") and "flux" in map(role_of, cells[1:2]) and nearness == 0:
            cells[0] = cells[0] if role_of(cells[0]) else f"wavelength [{cells[0]}]"
        named = [parse_name(cell).role for cell in cells]
        is_sentence = re.search(r"\sin\s|[:=]|^\s*(col\w*)?\s*\d+[.)]?\s", line, re.IGNORECASE)
        if is_sentence and not {"wavelength", "flux"} <= set(map(role_of, cells)):
            continue
        bare = [cell.strip("()[] ") for cell in cells]
        if len(cells) == width and "wavelength" not in named and units.is_unit(bare[0] or bare[1]):
            stated = [cell if re.search(r"\w", cell) else None for cell in bare]
            found = (found[0], stated)
        elif len(cells) == width and (
            any(map(role_of, cells)) or {"wavelength", "flux"} <= set(named)
        ):
            return cells, stated
        elif nearness == 0 and named[:1] == ["wavelength"] and "flux" in named and not is_sentence:
            raise ValueError(
                f"The header {line.strip()!r} has {len(cells)} names for {width} columns: "
                "give each column one."
            )
        elif nearness == 0 and len(cells) == width and delimiter:
            found = (cells, stated)
    return found


def _heading_cells(line: str, delimiter: str | None, width: int) -> list[str]:
    # A comment that names the columns often has other separators than the data.
    words = re.findall(r'"[^"]*"|[^\s(\[]+(?:\s*(?:\((?:[^()]|\([^()]*\))*\)|\[.*?\]))?', line)
    ways = [_cells(line, mark) for mark in (delimiter, *_DELIMITERS) if mark and mark in line]
    ways += [re.split(r"\s{2,}", line.strip()), [word.strip('"') for word in words], line.split()]
    fitting = [cells[:width] for cells in ways if len(cells) >= width and not any(cells[width:])]
    fitting = [cells for cells in fitting if all(c.count("(") == c.count(")") for c in cells)]
    return fitting[0] if fitting else ways[-2]


def _decimal_mark(columns: Sequence[Sequence[str]]) -> str:
    """The file's decimal mark, from the numbers in which it cannot be a thousands separator."""
    if not any("," in cell for cells in columns for cell in cells):
        return "."
    examples: dict[str, str] = {}
    for cell in (cell for cells in columns for cell in cells if _NUMBER.fullmatch(cell)):
        marks = re.findall(r"[.,]", cell)
        if marks and not re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", cell):
            examples.setdefault(marks[-1], cell)
    if len(examples) == 1:
        return next(iter(examples))
    if examples:
        raise ValueError(
            f"It mixes decimal points ({examples['.']}) and commas ({examples[',']}): use one."
        )
    raise ValueError(
        "Its commas could be decimal marks or thousands separators: save it with decimal points."
    )


def _plain(number: str, mark: str) -> str:
    """A number as Python writes it."""
    return number.translate(_TO_PLAIN[mark])


def _numbers(cells: Sequence[str], mark: str, line_numbers: Sequence[int], heading: str) -> Array:
    """One column as floats. A column of words is all NaN; a word among numbers is refused."""
    try:
        if mark == ".":
            return np.array(cells, dtype=float)
    except ValueError:
        pass
    values, words = np.full(len(cells), np.nan), []
    for i, cell in enumerate(cells):
        if _NUMBER.fullmatch(cell) and cell.count(mark) < 2:
            values[i] = float(_plain(cell, mark))
        elif cell.lower() in ("true", "false"):
            values[i] = cell.lower() == "true"
        elif not _MISSING.fullmatch(cell):
            words.append(i)
    if words and np.isfinite(values).any() and (role_of(heading) or len(words) < len(cells) / 2):
        raise ValueError(
            f"Line {line_numbers[words[0]]} has {cells[words[0]]!r} where a number should be: "
            "mend it, or leave the cell empty."
        )
    return values
