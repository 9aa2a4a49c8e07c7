"""Any FITS file as tables: its own, and those that its images make up."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from sfhwidgets.basics.messages import Message, refusal
from sfhwidgets.spectra.raw import as_floats, check_bytes, check_size
from sfhwidgets.spectra.readers import fits_axis
from sfhwidgets.spectra.readers.columns import ERRORS, MASKS, Choice, holds_a_spectrum
from sfhwidgets.spectra.readers.headings import Name, parse_name
from sfhwidgets.spectra.readers.table import Column, Keywords, Table, numeric_column
from sfhwidgets.spectra.readers.unlabelled import is_switch, kind_of_error

_MOST_ROWS = 8  # An image with more, and no word of apertures, is a picture.
# What astropy's UTYPE and ESO's HDUCLAS3 say of an extension of errors.
_STATED_ERRORS = {
    "VARIANCEUNCERTAINTY": "variance", "MSE": "variance",
    "INVERSEVARIANCE": "ivar", "INVMSE": "ivar",
}  # fmt: skip
_AXIS_KEYS = re.compile(r"c(rval|rpix|delt|d|type|unit)\d|pc\d|wat\d|lt[vm]\d|dcflag|bandid")


def tables_in(
    hdus: Any, hdu: int | str | None, choice: Choice | None, row: int | None
) -> list[Table]:
    """The tables of `hdu`, or of each HDU that holds a spectrum."""
    try:
        wanted = list(hdus) if hdu is None else [hdus[hdu]]
    except (KeyError, IndexError):
        raise ValueError(f"It has no HDU {hdu!r}: use {_listing(hdus)}.") from None
    filled = [unit for unit in wanted if unit.header.get("NAXIS", 0) > 0 and unit.size]
    tables = [table_of(hdus, unit) for unit in filled if not unit.is_image]
    images = [unit for unit in filled if unit.is_image]
    spectra = [table for table in tables if holds_a_spectrum(table.columns)]
    if not spectra and tables and (len(filled) == 1 or (choice and "wavelength" in choice)):
        return tables[:1]

    from_images, refused = list[Table](), None
    for unit in images:
        name = _name(unit)
        is_flux = name.role in (None, "flux") and not name.is_not_the_galaxy
        # Beside another spectrum, an image counts only if it has an axis of its own.
        alone = not (from_images or spectra)
        if hdu is None and not (is_flux and (alone or _is_another(unit, from_images))):
            continue
        try:
            from_images += _image_tables(hdus, unit, any_rows=row is not None)
        except ValueError as error:
            refused = refused or error
    if found := spectra + from_images:
        return sorted(found, key=lambda table: table.keywords["hdunumber"])
    if refused and not tables:
        raise refused
    raise refusal("It holds no spectrum that we know: pick one of {} {with hdu=}.", _listing(hdus))


def table_of(hdus: Any, unit: Any) -> Table:
    columns = [
        numeric_column(
            column.name,
            unit.data.field(i),
            column.unit or None,  # As text: many files spell it in ways that astropy rejects.
            _description(unit.header, i + 1),
        )
        for i, column in enumerate(unit.columns)
    ]
    return Table(columns, _keywords(hdus, unit), _label(hdus, unit))


def _description(header: Any, number: int) -> str:
    """All that the header says about a column, besides its name and unit."""
    said = [header.get(f"{key}{number}", "") for key in ("TUCD", "TCTYP", "TCOMM")]
    if f"TTYPE{number}" in header:
        said.append(header.comments[f"TTYPE{number}"])
    return " ".join(str(text) for text in said if text)


def check_sizes(hdus: Any) -> None:
    """Refuse what is too large from the headers alone, before any data are read."""
    for unit in hdus:
        if unit.is_image:
            check_size(max(unit.shape, default=0))
            check_bytes(int(np.prod(unit.shape)) * abs(unit.header.get("BITPIX", 8)) // 8)
        elif hasattr(unit, "columns"):
            repeats = (getattr(column.format, "repeat", 1) for column in unit.columns)
            check_size(max([unit.header["NAXIS2"], *repeats]))


def _listing(hdus: Any) -> str:
    return ", ".join(f"{i} ({unit.name})" for i, unit in enumerate(hdus[:30]))


def _label(hdus: Any, unit: Any) -> str:
    return f"hdu={hdus.index(unit)} {unit.name}".strip()


def _keywords(hdus: Any, unit: Any) -> Keywords:
    primary = {k: v for k, v in Keywords(hdus[0].header).items() if not _AXIS_KEYS.match(k)}
    headers = (unit.header, hdus[0].header)
    about_ra = next((header.comments["RA"] for header in headers if "RA" in header), "")
    found = {
        "hdunumber": hdus.index(unit),
        "rainhours": bool(re.search(r"(?i)\b(h|hrs?|hours?)\b", about_ra)),
        "history": "\n".join(str(header.get("HISTORY", "")) for header in headers),
    }
    return Keywords(found, unit.header, primary)


def _name(unit: Any) -> Name:
    name = Name(None) if unit.name == "PRIMARY" else parse_name(unit.name)
    if name.role != "error":
        return name
    stated = Keywords(unit.header).text("utype", "hduclas3").upper()
    return name._replace(role=_STATED_ERRORS.get(stated, "error"))


def _shape(unit: Any) -> tuple[int, ...]:
    return tuple(length for length in unit.shape if length > 1) if unit.is_image else ()


def _is_another(unit: Any, earlier: list[Table]) -> bool:
    """Whether an image is one more spectrum, and not the unnamed errors of the one before."""
    header = Keywords(unit.header)
    if not fits_axis.has_axis(header) or len(_shape(unit)) != 1:
        return _name(unit).role == "flux" and len(_shape(unit)) == 1
    if unit.name or not earlier or earlier[-1].columns[1].values.size != _shape(unit)[0]:
        return True
    return not kind_of_error(earlier[-1].columns[1].values, as_floats(unit.data, "It").ravel())


def _image_tables(hdus: Any, unit: Any, any_rows: bool) -> list[Table]:
    header, notices = _keywords(hdus, unit), list[str]()
    number = fits_axis.spectral_axis_number(header, unit.shape)
    size, count = unit.shape[-number], int(np.prod(unit.shape)) // unit.shape[-number]
    from_iraf = re.search("multispec|equispec", header.text("wat0001")) or "bandid1" in header
    from_iraf = from_iraf or header.text("ctype1").upper().startswith("MULTISPE")
    from_iraf = from_iraf and (number == 1 or len(unit.shape) < 3)  # A cube may keep IRAF's cards.
    if not from_iraf and (len(_shape(unit)) > 2 or (count > _MOST_ROWS and not any_rows)):
        rows = Message(", or pick one of its rows {with row=}") if len(_shape(unit)) == 2 else ""
        cube = " For a cube, use read_cube." if len(unit.shape) == 3 else ""
        cause = f"It holds an image or cube of shape {unit.shape}"
        raise refusal("{}: extract one spectrum first{}.{}", cause, rows, cube)

    def rows_of(image: Any) -> Any:
        values = as_floats(image.data, image.name)
        if values.size > size:
            values = np.moveaxis(values, -number, -1)
        return values.reshape(-1, size)

    rows = rows_of(unit)
    beside = [(other, role, rows_of(other)) for other, role in _companions(hdus, unit, size)]
    own = header if fits_axis.has_axis(header, number) else Keywords(hdus[0].header)
    given_axis = any(role == "wavelength" for _, role, _ in beside)
    has_axis = given_axis or fits_axis.has_axis(own, number) or fits_axis.has_axis(own)
    if not has_axis and count == 1:
        raise refusal(
            "Its header has no wavelength axis (CRVAL1 with CDELT1 or CD1_1): use "
            "{spectrum_from_arrays}."
        )
    bands = _band_count(header, unit.shape, rows, bool(from_iraf), has_axis, beside)
    apertures = count // bands
    axes: list[Column | None] = [None] * apertures
    if has_axis and not given_axis:
        axes[:] = fits_axis.wavelength_columns(own, number, apertures, size, hdus, notices)

    tables = []
    for aperture, axis in enumerate(axes):
        columns = _bands(header, rows[aperture::apertures], has_axis)
        for other, role, values in beside:
            name = other.name or f"hdu{hdus.index(other)}"
            stated = Keywords(other.header).first("bunit", "cunit1" if role == "wavelength" else "")
            column = Column(name, values[aperture % len(values)], stated, role=role)
            columns.insert(0 if role == "wavelength" else len(columns), column)
        label = _label(hdus, unit) + (f" aperture {aperture + 1}" if apertures > 1 else "")
        tables.append(Table([axis, *columns] if axis else columns, header, label, tuple(notices)))
    return tables


def _band_name(header: Keywords, band: int) -> str:
    name = header.text(f"bandid{band}", f"row{band}", f"array{band}")
    return re.split(r"\s+-\s|:", name)[0]


def _band_count(
    header: Keywords,
    shape: tuple[int, ...],
    rows: Any,
    from_iraf: bool,
    has_axis: bool,
    beside: list[Any],
) -> int:
    """How many of the rows belong to each spectrum, as its flux, errors, sky and so on."""
    if from_iraf and len(shape) == 3:
        return shape[0]
    if len(rows) == 1 or len(rows) > _MOST_ROWS:
        return 1
    if not has_axis or _band_name(header, 2) or header.text("telescop") == "LAMOST":
        return len(rows)
    if from_iraf or any(role in ERRORS for _, role, _ in beside):
        return 1
    return len(rows) if any(kind_of_error(rows[0], row) for row in rows[1:]) else 1


def _bands(header: Keywords, rows: Any, has_axis: bool) -> list[Column]:
    names = [_band_name(header, band) for band in range(1, len(rows) + 1)]
    if not has_axis:  # Wavelength, flux and error, by their names or their order.
        return [Column(name, row) for name, row in zip(names, rows, strict=True)]
    columns = [Column(name, row) for name, row in zip(names, rows, strict=True)]
    others = [
        column if column.name else replace(column, name=f"row{i}", role="unknown")
        for i, column in enumerate(columns[1:], start=1)
    ]
    others = [replace(c, role="other") if parse_name(c.name).role == "flux" else c for c in others]
    return [replace(columns[0], name="flux", role="flux"), *others]


def _companions(hdus: Any, unit: Any, size: int) -> list[tuple[Any, str]]:
    """The other images of its shape, each with its role for this spectrum."""
    own, place = _name(unit).qualifier, hdus.index(unit)
    like = [
        other
        for other in hdus
        if other is not unit
        and _shape(other)
        in ((_shape(unit), (size,)) if _name(other).role == "wavelength" else (_shape(unit),))
        and _shape(other)
    ]
    spectra = [other for other in like if other.name and _name(other).role in (None, "flux")]
    taken = {_name(other).qualifier for other in spectra} - {own, ""}
    # Where names repeat, a spectrum's own have its EXTVER; or, as in SCI, ERR, SCI, ERR, follow it.
    versions = [other.ver for other in spectra if other.name == unit.name]
    numbered = bool(versions) and unit.ver not in versions
    like.sort(key=lambda other: (_name(other).qualifier != own, hdus.index(other) < place))
    found, filled = [], set[str]()
    for other in like:
        name, index = _name(other), hdus.index(other)
        role = name.role or "other"
        if role == "ivar" and "VAR" not in other.name and is_switch(np.asarray(other.data)):
            role = "good"
        kind = "error" if role in ERRORS else "mask" if role in MASKS else role
        between = [spectrum.name for spectrum in spectra if place < hdus.index(spectrum) < index]
        belongs_elsewhere = other.ver in versions if numbered else unit.name in between
        if not other.name and index > place:
            role = "unknown"
        elif (
            kind in filled
            or role == "flux"
            or name.qualifier in taken
            or name.is_not_the_galaxy
            or (belongs_elsewhere and role != "wavelength")
        ):
            role = "other"
        filled.add(kind if role != "other" else "")
        found.append((other, role))
    return found
