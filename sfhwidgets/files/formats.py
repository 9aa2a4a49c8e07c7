"""The kinds of Dataset, and bringing those of an older file format up to the present one."""

import json
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.compat import unrecorded_options

# Each has only added to the last since 2, but an older release would overlook what was added.
FORMAT_VERSION = 6

# Format 1 had no `kind`, no roles and no codes for its flags, but they can be told from these.
_KIND_MARKS = {
    "covariance": "posterior", "read_options": "catalogue", "failure": "comparison",
    "qualifies": "scan", "best_sigma": "evidence", "draw": "samples", "luminosity": "basis",
    "flux": "spectrum",
}  # fmt: skip
_ROLES = {
    "alpha": "history", "metallicity": "metallicity", "velocity": "kinematics",
    "velocity_dispersion": "kinematics", "calibration": "calibration",
    "segment_scale": "calibration",
}  # fmt: skip
_FLAG_WORDS = {
    "did not converge": "not_converged", "far from 1": "chi2", "less than 10%": "narrow_range",
    "reaches a limit": "at_limit", "calibration had to": "calibration",
    "goes negative": "negative", "is absurd": "absurd_mass", "second minimum": "second_minimum",
}  # fmt: skip


def kind_of(dataset: Any) -> str:
    """The attribute `kind`, such as "spectrum" or "posterior"; empty if it is none of ours."""
    return upgraded(dataset).attrs.get("kind", "") if isinstance(dataset, xr.Dataset) else ""


def as_posterior(posterior: Any) -> xr.Dataset:
    """A posterior in the present format, even if plain xarray opened it from an older file."""
    if kind_of(posterior) != "posterior":
        raise ValueError(
            f"This {type(posterior).__name__} is not a posterior: get one from invert or load."
        )
    return upgraded(posterior)


def upgraded(dataset: xr.Dataset) -> xr.Dataset:
    """`dataset` in the present format. Nothing that it holds is changed or lost."""
    if "kind" in dataset.attrs:
        return _with_all_options(dataset)
    kind = next((kind for mark, kind in _KIND_MARKS.items() if mark in dataset.variables), None)
    if kind is None:
        return dataset
    dataset = dataset.copy().assign_attrs(kind=kind)
    if kind == "posterior":
        for name in dataset.attrs["unknowns"].split():
            dataset[name].attrs["role"] = _ROLES.get(name, "dust")
        dataset.attrs |= {"flag_codes": _codes(dataset.attrs["flags"]), "defaults": 1}
    if kind in ("catalogue", "comparison"):
        flags = dataset["flags"]
        codes = np.array([_codes(text) for text in flags.values.ravel()], dtype=object)
        dataset["flag_codes"] = flags.copy(data=codes.reshape(flags.shape))
        dataset.flag_codes.attrs["long_name"] = "codes of the flags"
    if kind == "catalogue":
        recipe = json.loads(dataset.attrs["recipe"]) | {"starts": 1, "compare_bases": False}
        recipe["basis_checksum"] = ""  # The .ised reader has been mended since.
        recipe["options"]["defaults"] = 1
        dataset.attrs["recipe"] = json.dumps(recipe, sort_keys=True)
    return dataset


def _with_all_options(dataset: xr.Dataset) -> xr.Dataset:
    attrs = dataset.attrs
    if "mock_basis" not in attrs:
        return dataset
    if attrs["kind"] == "maps" and "recipe" in attrs:
        recipe = json.loads(attrs["recipe"])
        if more := unrecorded_options(recipe["options"]):
            recipe["options"] |= more
            return dataset.assign_attrs(recipe=json.dumps(recipe, sort_keys=True))
    elif "line_mask" in dataset and "line" not in dataset.dims:
        return dataset.assign_attrs(unrecorded_options(attrs))
    return dataset


def _codes(flags: str) -> str:
    return " ".join(
        next((code for words, code in _FLAG_WORDS.items() if words in flag), "not_repeatable")
        for flag in flags.splitlines()
    )
