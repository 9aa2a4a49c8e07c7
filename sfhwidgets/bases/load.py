"""A basis from its name, a file or a folder."""

import os
import zlib
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from sfhwidgets import resources, storage
from sfhwidgets.bases import galaxev, maraston, miles, pegase
from sfhwidgets.bases.tracks import Track, UnsuitableModel, assemble

BUNDLED = ("bc03", "popstar")
DOWNLOADED = ("pegase-salpeter", "pegase-kroupa", "bc03-salpeter", "maraston05")
NAMES = BUNDLED + DOWNLOADED

BasisLike = xr.Dataset | storage.PathLike


def load_basis(source: storage.PathLike = "bc03") -> xr.Dataset:
    """Single stellar populations, as ``luminosity(metallicity, log_age, wavelength)``.

    `source` is a name, a file, or a folder with the files of one model. "bc03" and "popstar"
    are bundled; "pegase-salpeter", "pegase-kroupa", "bc03-salpeter" and "maraston05" download
    on first use. Files may be PEGASE (FITS, text or IDL save), BC03 .ised, Maraston sed.*,
    MILES, or a basis written by `save`.
    """
    if isinstance(source, str) and source in NAMES:
        return _named(source).copy(deep=True)
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"load_basis takes a name or a path, not a {type(source).__name__}.")
    path = Path(source).expanduser()
    if not path.exists():
        raise ValueError(
            f"{str(source)!r} is neither a file nor a named basis: use {', '.join(NAMES)}, "
            "or the path of a file or folder of models."
        )
    if path.suffix == ".nc":
        basis = as_basis(storage.load(path))
    else:
        basis = _read(sorted(path.iterdir()) if path.is_dir() else [path], path.name)
    return _stamped(basis, str(path.resolve()))


def as_basis(basis: BasisLike | None) -> xr.Dataset:
    """`basis` as a Dataset that may be shared, and so must not be changed."""
    if basis is None:
        raise ValueError("That fit's basis has no name or file to load it from: pass basis= again.")
    if not isinstance(basis, xr.Dataset):
        return _named(basis) if isinstance(basis, str) and basis in NAMES else load_basis(basis)
    if "luminosity" not in basis or "fwhm" not in basis:
        raise ValueError("This Dataset is not a basis: use load_basis or basis_from_arrays.")
    if any((np.diff(basis.variables[dim].values) <= 0).any() for dim in basis.luminosity.dims):
        raise ValueError("The basis's axes are out of order: sort it with .sortby().")
    if basis.luminosity.dims == ("metallicity", "log_age", "wavelength"):
        return basis
    if "metallicity" not in basis.dims:  # One metallicity was picked with .sel().
        basis = basis.expand_dims("metallicity").assign(fwhm=basis.fwhm.variable)
    return basis.transpose("metallicity", "log_age", ...)


@cache
def _named(name: str) -> xr.Dataset:
    if name in BUNDLED:
        basis = storage.load(resources.bundled("data") / f"{name}.nc")
    else:
        basis = _read(resources.fetch_folder(name), name)
    return _stamped(basis, name)


def source_of(basis: xr.Dataset) -> str:
    """The name or path that loads this basis; empty if there is none, or it has been changed."""
    return basis.attrs["source"] if basis.attrs.get("checksum") == checksum(basis) else ""


def checksum(basis: xr.Dataset) -> str:
    """A quick fingerprint of every number: the sum of their bits, which no layout changes."""
    sums = [
        (str(name), array.shape, int(array.values.view(f"u{array.dtype.itemsize}").sum(dtype="u8")))
        for name, array in basis.variables.items()
        if array.dtype.kind == "f"
    ]
    return f"{zlib.crc32(repr(sorted(sums)).encode()):08x}"


def _stamped(basis: xr.Dataset, source: str) -> xr.Dataset:
    # Resampling runs along wavelength. With that axis slowest in memory, it needs no copy.
    by_wavelength = np.ascontiguousarray(basis.luminosity.values.T, dtype=float)
    basis = basis.assign(luminosity=basis.luminosity.copy(data=by_wavelength.T))
    return basis.assign_attrs(source=source, checksum=checksum(basis))


def _read(paths: Sequence[Path], name: str) -> xr.Dataset:
    files = [path for path in paths if path.is_file()]
    try:
        if any(miles.FILE_NAME.fullmatch(path.name) for path in files):
            tracks = miles.read_files(files)
        else:
            tracks = [reader(path) for path in files if (reader := _reader_for(path))]
    except UnsuitableModel:
        raise
    except (EOFError, IndexError, KeyError, OSError, TypeError, ValueError) as error:
        raise ValueError(f"{name} is damaged or cut short ({error}): copy it again.") from error
    if not tracks:
        raise ValueError(
            f"{name} holds no PEGASE, BC03 .ised, Maraston or MILES model. "
            "For other formats, use basis_from_arrays."
        )
    return assemble(tracks, name)


def _reader_for(path: Path) -> Callable[[Path], Track] | None:
    with path.open("rb") as file:
        start = file.read(8000)
    if path.suffix == ".ised":
        return galaxev.read_ised
    if path.name.startswith("sed."):
        return maraston.read_sed
    if path.suffix == ".sav":
        return pegase.read_idl
    if start.startswith(b"SIMPLE"):
        return pegase.read_fits if b"ETS_CONTINUUM" in start else None
    return pegase.read_text if b"Type of star formation" in start else None
