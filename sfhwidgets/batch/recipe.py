"""How every object of a catalogue is fitted, in a form that travels as JSON."""

import json
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets import storage
from sfhwidgets.bases.load import as_basis, checksum, source_of
from sfhwidgets.inversion.invert import invert
from sfhwidgets.inversion.priors import Prior
from sfhwidgets.inversion.settings import Settings, fit_settings
from sfhwidgets.spectra.masks import mask, window_ranges
from sfhwidgets.spectra.read import read_spectrum
from sfhwidgets.spectra.rebin import rebin


def settings_like(like: xr.Dataset | storage.PathLike | None) -> dict[str, Any]:
    """The arguments of `invert`, and the binning, of a posterior or its file; else the defaults."""
    if like is None:
        return {"basis": "bc03", "priors": {}, "rebin": None}
    posterior = like if isinstance(like, xr.Dataset) else storage.load(like)
    return fit_settings(posterior) | {"rebin": posterior.attrs.get("rebinned_to")}


def make_recipe(like: xr.Dataset | storage.PathLike | None, changes: dict[str, Any]) -> str:
    """The settings of the posterior `like`, with `changes`; checked before any file is read."""
    settings = {"windows": None} | settings_like(like) | changes
    basis = as_basis(settings.pop("basis"))
    if not source_of(basis):
        raise ValueError("Workers load the basis by name or path: save it, and pass that path.")
    priors, binning, windows = (settings.pop(key) for key in ("priors", "rebin", "windows"))
    options = Settings.checked(settings)  # type: ignore[arg-type]
    if not isinstance(priors, str):
        priors = {name: _plain_prior(prior) for name, prior in (priors or {}).items()}
    recipe = {
        "basis": source_of(basis),
        "basis_checksum": checksum(basis),
        "priors": priors,
        "options": options.changed(),
        "rebin": None if binning is None else float(binning),
        "windows": None if windows is None else window_ranges(windows),
    }
    return json.dumps(recipe, sort_keys=True)


def masks(recipe: str) -> tuple[dict[str, Any], ...]:
    """The recipe's calls of `mask`, as their keyword arguments."""
    windows = json.loads(recipe)["windows"]
    return () if windows is None else ({"windows": windows, "frame": "rest"},)


def arguments(recipe: str) -> dict[str, Any]:
    """The recipe as keyword arguments of `invert`."""
    settings = json.loads(recipe)
    priors = settings["priors"]
    if not isinstance(priors, str):
        priors = {name: _prior(fields) for name, fields in priors.items()}
    basis = _basis(settings["basis"], settings["basis_checksum"])
    return {"basis": basis, "priors": priors, **settings["options"]}


def binning(recipe: str) -> float | None:
    return json.loads(recipe)["rebin"]


def follow(recipe: str, path: str, read_options: dict[str, Any]) -> xr.Dataset:
    """One object's posterior."""
    spectrum, power = read_spectrum(path, **read_options), binning(recipe)
    for options in masks(recipe):
        spectrum = mask(spectrum, **options)
    return invert(spectrum if power is None else rebin(spectrum, power), **arguments(recipe))


@lru_cache(maxsize=2)
def _basis(source: str, expected: str) -> xr.Dataset:
    basis = as_basis(source)
    if checksum(basis) != expected:
        raise ValueError(f"The basis {source} is not the one that these fits began with.")
    return basis


def _plain_prior(prior: Prior) -> dict[str, Any]:
    if not isinstance(prior, Prior) or callable(prior.mean) or callable(prior.sigma):
        raise ValueError(
            f"{prior!r} cannot be sent to workers: give a Prior of numbers or arrays, or fit "
            "one galaxy with it and pass that posterior as like=."
        )

    def plain(value: Any) -> Any:
        if isinstance(value, xr.DataArray):
            dim = value.dims[0]
            return {
                "dim": dim,
                "points": value[dim].values.tolist(),
                "values": value.values.tolist(),
            }
        return np.asarray(value).tolist()

    return {field: plain(value) for field, value in vars(prior).items() if value is not None}


def _prior(fields: dict[str, Any]) -> Prior:
    def restored(value: Any) -> Any:
        if isinstance(value, dict):
            return xr.DataArray(value["values"], {value["dim"]: value["points"]})
        return value

    return Prior(**{field: restored(value) for field, value in fields.items()})
