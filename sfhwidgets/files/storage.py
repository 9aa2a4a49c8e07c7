"""Saving and loading Datasets as versioned netCDF."""

import os
import secrets
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from sfhwidgets.basics.messages import refusal
from sfhwidgets.files import maps
from sfhwidgets.files.formats import FORMAT_VERSION, kind_of, upgraded
from sfhwidgets.version import __version__

PathLike = str | os.PathLike[str]

# The HDF5 library, beneath netCDF, crashes if two threads call it at once.
HDF5_LOCK = threading.RLock()


def check_target(path: PathLike) -> Path:
    """The file that saving to `path` would write."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise ValueError(f"Cannot save {path}: create the folder {target.parent} first.")
    if target.is_dir():
        raise ValueError(f"Cannot save {path}: it is a folder. Give a file name.")
    return target


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """A scratch path that takes the place of `path` only once it is wholly written."""
    target = check_target(path)
    scratch = target.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except (OSError, RuntimeError) as error:  # netCDF reports a full disk as a RuntimeError.
        raise OSError(
            f"Could not write {path} ({error}). Any earlier file is unchanged; "
            "check the free space and the folder's permissions."
        ) from error
    finally:
        scratch.unlink(missing_ok=True)


def save(dataset: xr.Dataset, path: PathLike) -> None:
    """Write a spectrum, a basis or any result to netCDF. A failure leaves an old file whole.

    Parameters
    ----------
    dataset : xarray.Dataset
        What to save.
    path : path
        The file. If its name ends in .fits, a result of `invert_cube` is written as images with the
        sky's WCS.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> spectrum = sfh.mock_spectrum()
    >>> sfh.save(spectrum, "mock.nc")
    >>> sfh.load("mock.nc").flux.equals(spectrum.flux)
    True
    """
    if not isinstance(dataset, xr.Dataset):
        raise ValueError(f"save takes a Dataset and then a path, not a {type(dataset).__name__}.")
    if kind_of(dataset) == "maps" and is_fits_name(str(path).removesuffix(".gz")):
        return _save_fits(dataset, path)
    stamped = (
        upgraded(dataset)
        .drop_encoding()
        .assign_attrs(sfhwidgets_format=FORMAT_VERSION, sfhwidgets_version=__version__)
    )
    # Some xarray and pandas versions disagree on object arrays, but all write plain strings.
    stamped = stamped.assign({k: v.astype(str) for k, v in stamped.items() if v.dtype == object})
    compressed = {
        name: {"zlib": True}
        for name, array in stamped.data_vars.items()
        if array.size > 1000 and array.dtype.kind == "f"
    }
    with replacing(path) as scratch, HDF5_LOCK:
        stamped.to_netcdf(scratch, engine="netcdf4", encoding=compressed)


def _save_fits(dataset: xr.Dataset, path: PathLike) -> None:
    if not is_fits_name(path):
        raise ValueError(f"Cannot save {path}: give a name that ends in .fits, and pack it later.")
    if (target := check_target(path)).is_file():
        with target.open("rb") as file:
            start = file.read(2880)
        if start.startswith(b"SIMPLE  ") and not maps.is_own_fits(start):
            raise ValueError(f"{path} holds data, and would be lost: write to another name.")
    hdus = maps.as_fits(dataset)
    with replacing(path) as scratch:
        hdus.writeto(scratch)


def is_fits_name(path: PathLike) -> bool:
    return Path(path).suffix.lower() in (".fits", ".fit")


def is_saved_dataset(path: PathLike) -> bool:
    """Whether this is one of our own files, by its name or else by its content."""
    path = Path(path).expanduser()
    if path.suffix == ".nc":
        return True
    try:
        with path.open("rb") as file:
            start = file.read(1 << 16)
    except OSError:
        return False
    return start.startswith(b"\x89HDF") and b"sfhwidgets_format" in start


def unreadable(path: Path) -> str:
    return f"{path} is locked by another program, or may not be read: close it there, or copy it."


def load(path: PathLike) -> xr.Dataset:
    """Read a file that `save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : path
        The netCDF file. It is read into memory, and closed.

    Returns
    -------
    xarray.Dataset
        What was saved, in the present format.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> sfh.save(sfh.invert(sfh.mock_spectrum()), "fit.nc")
    >>> sfh.load("fit.nc").attrs["kind"]
    'posterior'
    """
    import netCDF4

    path = Path(path).expanduser()
    if not path.is_file():
        raise ValueError(f"There is no file {path}: check the path.")
    try:
        content = path.read_bytes()  # HDF5 would refuse a file that another program holds open.
    except OSError as error:
        raise ValueError(unreadable(path)) from error
    try:
        with HDF5_LOCK, netCDF4.Dataset("memory.nc", memory=content) as file:
            dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(file)).load()
            dataset.set_close(None)
    except (OSError, RuntimeError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise refusal(
            "{} is not a whole netCDF file ({}). For a spectrum, use read_spectrum.",
            path,
            cause,
            code="not_netcdf",
        ) from error
    version = dataset.attrs.pop("sfhwidgets_format", None)
    if version is None:
        raise refusal(
            "{} was not saved by sfhwidgets: open it with xarray.open_dataset.",
            path,
            code="foreign_netcdf",
        )
    if version > FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}, and this sfhwidgets reads up to "
            f"{FORMAT_VERSION}: upgrade sfhwidgets."
        )
    return upgraded(dataset.drop_encoding())
