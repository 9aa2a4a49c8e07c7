"""The type of a file: to be written, from its name; to be read, from its first bytes."""

import gzip
import os
import re
import zlib
from pathlib import Path

PathLike = str | os.PathLike[str]

GZIP = b"\x1f\x8b"
_FITS_HEADER = 2880  # bytes, in which all of our own keywords lie
_BY_SUFFIX = {
    ".nc": "netcdf",
    ".fits": "fits",
    ".fit": "fits",
    ".fts": "fits",
    ".ecsv": "ecsv",
    ".csv": "csv",
}
_BY_START = {b"\x89HDF": "netcdf", b"CDF": "netcdf", b"SIMPLE  ": "fits", b"# %ECSV": "ecsv"}


def named_type(path: PathLike) -> str:
    """One of "netcdf", "fits", "ecsv" and "csv"; empty if the name does not say."""
    name = Path(path).name.lower().removesuffix(".gz")
    return _BY_SUFFIX.get(Path(name).suffix, "")


def names_a_text_table(path: PathLike) -> bool:
    return named_type(path) in ("csv", "ecsv")


def content_type(start: bytes) -> str:
    """As `named_type`, but CSV has no mark. Before 0.5.0, any name might hold netCDF or CSV."""
    return next((own for mark, own in _BY_START.items() if start.startswith(mark)), "")


def start_of(path: Path) -> bytes:
    """The first bytes of a file, unpacked. Empty if they cannot be read."""
    try:
        with path.open("rb") as file:
            start = file.read(1 << 16)
        if start.startswith(GZIP):
            return zlib.decompressobj(wbits=zlib.MAX_WBITS | 16).decompress(start, 1 << 16)
    except (OSError, zlib.error):
        return b""
    return start


def unpacked(content: bytes) -> bytes:
    return gzip.decompress(content) if content.startswith(GZIP) else content


def fits_keyword(start: bytes, keyword: str) -> str:
    """A short value from the first header of a FITS file; empty if there is none."""
    if content_type(start) != "fits":
        return ""
    header = start[:_FITS_HEADER].decode("ascii", "replace")
    found = re.search(f"{keyword:<8}= +'?([\\w ]{{0,20}})", header)
    return found[1].strip() if found else ""


def is_own_fits(start: bytes) -> bool:
    return fits_keyword(start, "ORIGIN") in ("sfhwidgets", "sfhwidgets maps")
