"""The main table of each kind of Dataset. A table is a Dataset whose variables all lie on `row`."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.basics.labelled import variable
from sfhwidgets.files.formats import kind_of

MAX_ROWS = 10_000_000  # A gigabyte of text.
# A table has a row for each element of the first of these that is not empty.
_ROWS_LIKE = {
    "spectrum": ("flux", "band_flux", "line_flux"),
    "posterior": ("sfr",),
    "catalogue": ("failure",),
    "comparison": ("failure",),
    "maps": ("spaxels",),
    "samples": ("total_mass_formed",),
    "scan": ("qualifies",),
    "plan": ("alpha_dof",),
    "basis": ("luminosity",),
}
_KEPT_ATTRIBUTES = ("name", "redshift", "distance_mpc", "basis", "flags", "notices")
_FIRST, _LAST = ("name", "path"), ("failure", "flags", "notices", "flag_codes")

Columns = dict[str, xr.Variable]


def as_table(columns: Mapping[str, xr.Variable], source: xr.Dataset) -> xr.Dataset:
    attrs = {key: source.attrs[key] for key in _KEPT_ATTRIBUTES if key in source.attrs}
    return xr.Dataset(columns, attrs={"kind": "table"} | attrs)


def column(values: Any, units: str, long_name: str) -> xr.Variable:
    return variable("row", values, units, long_name)


def columns_of(dataset: xr.Dataset, names: Iterable[Any], dims: Iterable[str] = ()) -> Columns:
    """Those of these variables that it has, each repeated to fill `dims` if they are given."""
    sizes = {dim: dataset.sizes[dim] for dim in dims}
    found = {}
    for name in names:
        if name in dataset.variables:
            own = dataset.variables[name].to_base_variable()
            values = own.set_dims(sizes or own.dims).values.ravel()
            labels = {key: own.attrs[key] for key in ("units", "long_name") if key in own.attrs}
            found[str(name)] = xr.Variable("row", values, labels)
    return found


def row_dims(dataset: xr.Dataset) -> tuple[str, ...]:
    """The dimensions of the main table: by default, those of the largest variable."""
    usual = [dataset[name] for name in _ROWS_LIKE.get(kind_of(dataset), ()) if name in dataset]
    largest = sorted(dataset.data_vars.values(), key=lambda own: -own.size)
    candidates = [own for own in usual if own.size] or usual or largest
    return tuple(map(str, candidates[0].dims)) if candidates else ()


def main_table(dataset: xr.Dataset) -> xr.Dataset:
    """A fit's history; or a row for each object, bin, draw, pixel, and so on."""
    dims = row_dims(dataset)
    if kind_of(dataset) == "posterior" and dims == ("log_age",) and "alpha_std" in dataset:
        return as_table(_history(dataset), dataset)
    if (count := math.prod(dataset.sizes[dim] for dim in dims)) > MAX_ROWS:
        raise ValueError(f"Its table would have {count:,} rows: save it as .nc or .fits.")
    along = [
        name
        for name, own in dataset.variables.items()
        if set(own.dims) <= set(dims) and (own.dims or not dims) and name != "read_options"
    ]
    first = [name for name in (*dims, *_FIRST) if name in along]
    last = [name for name in _LAST if name in along]
    middle = [name for name in along if name not in first + last]
    if not along:
        raise ValueError("This Dataset has no variables, so there is no table to write.")
    columns = columns_of(dataset, first + middle, dims) | _by_line(dataset, dims)
    return as_table(columns | columns_of(dataset, last, dims), dataset)


def _history(posterior: xr.Dataset) -> Columns:
    free = [name for name in posterior.attrs["free"].split() if name in posterior]
    functions = [name for name in free if posterior[name].dims == ("log_age",)]
    names = [name + suffix for name in functions for suffix in ("", "_std", "_mean_index")]
    names += ["mass_formed", "mass_surviving", "light_fraction", "attenuation"]
    sfr, units = posterior.sfr.values, posterior.sfr.attrs["units"]
    factor = np.exp(posterior.alpha_std.values)
    limits = posterior.get("sfr_limit", np.full(sfr.size, np.nan))
    return (
        {"object": column([posterior.attrs["name"]] * sfr.size, "1", "name of the object")}
        | columns_of(posterior, ["log_age", "age_lower", "age_upper", "sfr"])
        | {"sfr_16": column(sfr / factor, units, "16th percentile of the SFR")}
        | {"sfr_84": column(sfr * factor, units, "84th percentile of the SFR")}
        | columns_of(posterior, names)
        | {"sfr_limit": column(np.asarray(limits), units, "2σ upper limit, if it is not detected")}
        | columns_of(posterior, ["sfr_combined", "sfr_combined_std"])
    )


def _by_line(results: xr.Dataset, dims: tuple[str, ...]) -> Columns:
    """Columns such as Halpha_flux and Halpha_ew_std."""
    names = [name for name, own in results.items() if set(own.dims) == {*dims, "gas_line"}]
    if "gas_line" in dims or not names:
        return {}
    columns = {}
    for line in results.gas_line.values:
        for name, own in columns_of(results[names].sel(gas_line=line), names, dims).items():
            own.attrs["long_name"] = f"{line}: {own.attrs.get('long_name', name)}"
            columns[f"{line}_{name.removeprefix('gas_')}"] = own
    return columns
