"""Opening a file of any supported format."""

import gzip
import io
import os
import warnings
import zlib
from pathlib import Path
from typing import IO, Any, Unpack

import xarray as xr

from sfhwidgets import storage
from sfhwidgets.spectra.arrays import Options, build
from sfhwidgets.spectra.columns import Choice
from sfhwidgets.spectra.fits_generic import read_generic
from sfhwidgets.spectra.objects import raw_from_object
from sfhwidgets.spectra.raw import MAX_BYTES, MAX_PIXELS, RawSpectrum, check_size
from sfhwidgets.spectra.revise import revised
from sfhwidgets.spectra.surveys import survey_reader
from sfhwidgets.spectra.text_formats import read_text

_TOO_LARGE = "It is over 1 GB once unpacked: extract or bin the spectrum first."


def read_spectrum(
    path: Any,
    *,
    columns: Choice | None = None,
    hdu: int | str | None = None,
    row: int | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """A spectrum Dataset from a FITS or text file, a specutils Spectrum, or a table.

    Redshift, units, medium, masks and resolution come from the file where it has them. The
    options, which are those of `spectrum_from_arrays`, take the place of what it says.
    Given one of our own Datasets, or its .nc file, they change its redshift, distance and so on.

    Parameters
    ----------
    columns : for a table whose headings do not say, the name or number (from 0) of its
        "wavelength", "flux", and optionally "error", "variance" or "ivar", and "flag".
    hdu : the FITS extension to read.
    row : which spectrum to read from a DESI or JWST file that holds several.
    """
    if isinstance(path, str | os.PathLike) and Path(path).suffix == ".nc":
        path = storage.load(path)
    if isinstance(path, xr.Dataset):
        return revised(path, {**options, "columns": columns, "hdu": hdu, "row": row})
    if not isinstance(path, str | os.PathLike):
        return build(raw_from_object(path, columns), options)
    path = Path(path).expanduser()
    if not path.is_file():
        raise ValueError(f"There is no file {path}: check the path.")
    try:
        raw = _read_file(path, columns, hdu, row)
        raw.name = raw.name or path.name.removesuffix(".gz").rsplit(".", 1)[0]
        return build(raw, options)
    except (EOFError, OSError, zlib.error) as error:
        cause = str(error).splitlines()[0].rstrip(".")
        raise ValueError(
            f"{path.name}: It is damaged or cut short ({cause}): copy the file again."
        ) from error
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from error


def _read_file(
    path: Path, columns: Choice | None, hdu: int | str | None, row: int | None
) -> RawSpectrum:
    with _opened(path) as file:
        start = file.read(8)
        file.seek(0)
        if start == b"\x89HDF\r\n\x1a\n":
            raise ValueError("It is a netCDF or HDF5 file: a saved Dataset's name must end in .nc.")
        if not start.startswith(b"SIMPLE  "):
            return read_text(_bounded(file, count_rows=True), path.name, columns)
        source = io.BytesIO(_bounded(file)) if isinstance(file, gzip.GzipFile) else file
        return _read_fits(source, columns, hdu, row)


def _opened(path: Path) -> Any:
    size = path.stat().st_size
    with path.open("rb") as file:
        packed = file.read(2) == b"\x1f\x8b"
        if packed and size > 18:
            file.seek(-4, os.SEEK_END)
            # A gzip file ends with its unpacked size, unless it was cut short. Deflate shrinks
            # by 1032 at most, which tells most such endings from a true size.
            stated = int.from_bytes(file.read(4), "little")
            size = stated if stated < 1032 * size else size
    if size > MAX_BYTES:
        raise ValueError(_TOO_LARGE + " (A gzip file that was cut short can look so too.)" * packed)
    return gzip.open(path) if packed else path.open("rb")


def _bounded(file: IO[bytes] | gzip.GzipFile, count_rows: bool = False) -> bytes:
    """The whole content, giving up as soon as it passes a limit."""
    chunks, size, rows = [], 0, 0
    while chunk := file.read(1 << 22):
        chunks.append(chunk)
        size += len(chunk)
        rows += max(chunk.count(b"\n"), chunk.count(b"\r")) if count_rows else 0
        if size > MAX_BYTES:
            raise ValueError(_TOO_LARGE)
        if rows > MAX_PIXELS + 1000:  # The margin is for headers; `build` counts exactly.
            check_size(rows)
    return b"".join(chunks)


def _read_fits(
    file: IO[bytes], columns: Choice | None, hdu: int | str | None, row: int | None
) -> RawSpectrum:
    from astropy.io import fits
    from astropy.utils.exceptions import AstropyWarning

    size = file.seek(0, os.SEEK_END)
    file.seek(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AstropyWarning)  # Of header cards that we do not need.
        with fits.open(file, memmap=False, lazy_load_hdus=False) as hdus:
            for unit in hdus:
                check_size(max(_lengths(unit)))
            last = hdus[-1].fileinfo()
            cut_in_data = last["datLoc"] + hdus[-1].size > size
            cut_in_header = size % 2880 and size > last["datLoc"] + last["datSpan"]
            if (cut_in_data and not isinstance(hdus[-1], fits.CompImageHDU)) or cut_in_header:
                raise EOFError("the FITS data stop early")
            survey = survey_reader(hdus) if hdu is None and columns is None else None
            if survey is None and row is not None:
                raise ValueError("row is for DESI and JWST files: use hdu to pick an extension.")
            return survey(hdus, row) if survey else read_generic(hdus, hdu, columns)


def _lengths(unit: Any) -> list[int]:
    """The lengths that a spectrum in this HDU could have, from its header alone."""
    if unit.is_image:
        return [unit.header.get("NAXIS1", 0)]
    return [unit.header["NAXIS2"], *(getattr(c.format, "repeat", 1) for c in unit.columns)]
