"""Results as CSV."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.analysis.binning import binned_history
from sfhwidgets.analysis.gas_lines import gas_lines, has_gas
from sfhwidgets.analysis.stack import SUFFIXES
from sfhwidgets.fit.derived import TOTALS
from sfhwidgets.fit.gas.results import GAS_TOTALS
from sfhwidgets.fit.recorded import free_names, limits_of
from sfhwidgets.model.sources import SOURCES
from sfhwidgets.reports import display
from sfhwidgets.spectra.line_groups import LINE_GROUPS


def history_csv(posterior: xr.Dataset) -> str:
    """One row for each age bin."""
    low, high = display.band(posterior, "alpha")
    functions = [name for name in free_names(posterior) if posterior[name].dims == ("log_age",)]
    names = [name + suffix for name in functions for suffix in ("", "_std", "_mean_index")]
    names += ["mass_formed", "mass_surviving", "light_fraction", "attenuation"]
    units = posterior.sfr.attrs["units"]
    return _csv(
        {"object": [posterior.attrs["name"]] * low.size}
        | _columns(posterior, ["log_age", "age_lower", "age_upper", "sfr"])
        | {f"sfr_16 [{units}]": low.tolist(), f"sfr_84 [{units}]": high.tolist()}
        | _columns(posterior, names)
        | {f"sfr_limit [{units}]": limits_of(posterior, "sfr").tolist()}
        | _columns(
            posterior, [name for name in ("sfr_combined", "sfr_combined_std") if name in posterior]
        )
    )


def binned_csv(posterior: xr.Dataset) -> str:
    """One row for each bin of age that the data resolve."""
    bins = binned_history(posterior)
    return _csv(_columns(bins, [str(name) for name in bins.data_vars]))


def summary_csv(posterior: xr.Dataset) -> str:
    """One row for each single number, with its errors; the names are those of the Dataset."""
    singles = [name for name in free_names(posterior) if not posterior[name].dims]
    quality = ["chi2_reduced", "n_fitted", "converged", "log_evidence", "alpha_dof"]
    names = [name for name in (*TOTALS, *GAS_TOTALS, *singles, *quality) if name in posterior]
    columns: dict[str, list[Any]] = {"quantity": names}
    for suffix in ("", "_std", "_limit", *SUFFIXES, "_true"):
        values = [float(posterior.get(name + suffix, math.nan)) for name in names]
        if suffix == "_limit" or not np.isnan(values).all():
            columns[suffix.removeprefix("_") or "value"] = values
    for key in ("units", "long_name"):
        columns[key] = [posterior[name].attrs[key] for name in names]
    return _csv(columns)


def model_csv(posterior: xr.Dataset) -> str:
    """One row for each pixel: the data, the model, and its light by age and from other sources."""
    names = ["wavelength", "flux", "error", "model_flux", "model_flux_error", "residual"]
    columns = _columns(posterior, [name for name in names if name in posterior.variables])
    rest = posterior.wavelength.values / (1 + posterior.attrs["redshift"])
    columns["rest_wavelength [Angstrom]"] = rest.tolist()
    columns["fitted"] = (posterior.good & ~posterior.clipped).values.astype(int).tolist()
    by_age, units = posterior.model_flux_by_age.values, posterior.model_flux.attrs["units"]
    for word, part in zip(("young", "intermediate", "old"), by_age, strict=True):
        columns[f"model_flux_{word} [{units}]"] = part.tolist()
    sources = [f"model_{name}_flux" for name in SOURCES]
    return _csv(columns | _columns(posterior, [name for name in sources if name in posterior]))


def gas_csv(posterior: xr.Dataset) -> str:
    """One row for each of the gas's lines, whether it is seen or not."""
    if not has_gas(posterior):
        return _csv({"gas_line": []})
    lines = gas_lines(posterior)
    rest = [LINE_GROUPS[name].main.wavelength for name in lines.gas_line.values]
    return _csv(
        _columns(lines, ["gas_line"])
        | {"rest_wavelength [Angstrom]": rest}
        | _columns(lines, [str(name) for name in lines.data_vars])
    )


def measurements_csv(posterior: xr.Dataset, dim: str) -> str:
    """One row for each "band" or "line", beside the model's."""
    names = [dim, f"{dim}_wavelength", f"{dim}_flux", f"{dim}_error", f"model_{dim}_flux"]
    return _csv(
        _columns(posterior, [n for n in (*names, f"{dim}_is_limit") if n in posterior.variables])
    )


def catalogue_csv(results: xr.Dataset) -> str:
    """One row for each object, or bin."""
    dims = results.failure.dims
    flat = [str(name) for name, array in results.variables.items() if array.dims == dims]
    first = [name for name in (str(dims[0]), "name", "path") if name in flat]
    last = ["failure", "flags", "notices", "flag_codes"]
    middle = [name for name in flat if name not in (*first, *last, "read_options")]
    return _csv(_columns(results, first + middle) | _by_line(results) | _columns(results, last))


def _by_line(results: xr.Dataset) -> dict[str, list[Any]]:
    """Columns such as Halpha_flux and Halpha_ew_std."""
    if not has_gas(results):
        return {}
    lines = gas_lines(results)
    columns: dict[str, list[Any]] = {}
    for line in lines.gas_line.values:
        own = _columns(lines.sel(gas_line=line), [str(name) for name in lines.data_vars])
        columns |= {line + heading.removeprefix("gas"): cells for heading, cells in own.items()}
    return columns


def _columns(dataset: xr.Dataset, names: Sequence[str]) -> dict[str, list[Any]]:
    def heading(name: str) -> str:
        units = dataset[name].attrs["units"]
        return name if units == "1" else f"{name} [{units}]"

    return {heading(name): dataset[name].values.tolist() for name in names}


def _csv(columns: Mapping[str, Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.8g}"
    text = " ".join(str(value).split())
    # A spreadsheet would run text that begins like a formula; an apostrophe keeps it text.
    return f"'{text}" if isinstance(value, str) and text.startswith(tuple("=+-@")) else text
