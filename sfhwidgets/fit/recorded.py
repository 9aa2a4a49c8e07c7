"""What a posterior records of its unknowns, their priors and its limits."""

from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.bases.arrays import SOLAR_METALLICITY
from sfhwidgets.core.arrays import Array
from sfhwidgets.core.correlations import DEFAULT_CORRELATION
from sfhwidgets.fit.priors import Prior

_LEAST_METALLICITY = 1e-5  # The band of a linear prior can reach below 0, which has no logarithm.


def given_priors(posterior: xr.Dataset) -> dict[str, Prior]:
    """The priors of a fit, with only the fields that had been given."""
    priors = {}
    for name in unknown_names(posterior):
        if given := posterior[f"{name}_prior"].attrs["given"].split():
            full = dict(vars(full_prior(posterior, name)))
            if has_automatic_xi(posterior, name):
                full["xi"] = "auto"
            priors[name] = Prior(**{field: full[field] for field in given})
    return priors


def full_prior(posterior: xr.Dataset, name: str) -> Prior:
    """One unknown's prior in a fit, defaults included."""

    def simplest(profile: xr.DataArray) -> Any:
        values = profile.values.ravel()
        return float(values[0]) if (values == values[0]).all() else profile.reset_coords(drop=True)

    xi = posterior.get(f"{name}_prior_xi")
    given = posterior[f"{name}_prior"].attrs["given"].split()
    return Prior(
        mean=simplest(posterior[f"{name}_prior"]),
        sigma=simplest(posterior[f"{name}_prior_sigma"]),
        xi=None if xi is None else float(xi),
        log=bool(posterior[f"{name}_prior"].attrs["log"]),
        positive=bool(posterior[f"{name}_prior"].attrs.get("positive")) or None,
        correlation=correlation_of(posterior, name) if "correlation" in given else None,
    )


def correlation_of(posterior: xr.Dataset, name: str) -> str:
    return str(posterior.variables[f"{name}_prior"].attrs.get("correlation", DEFAULT_CORRELATION))


def has_automatic_xi(posterior: xr.Dataset, name: str = "alpha") -> bool:
    return bool(posterior.variables[f"{name}_prior"].attrs.get("automatic_xi"))


def unknown_names(posterior: xr.Dataset) -> list[str]:
    return str(posterior.attrs["unknowns"]).split()


def free_names(posterior: xr.Dataset) -> list[str]:
    return str(posterior.attrs["free"]).split()


def role_of(posterior: xr.Dataset, name: str) -> str:
    return str(posterior.variables[name].attrs["role"])


def symbol_of(name: str, symbol: str) -> str:
    """What people read for the unknown that has this symbol in a Dataset."""
    return "[M/H]" if name == "metallicity" else symbol


def solar_metallicity(result: xr.Dataset) -> float:
    """The Sun's Z in the basis of a result, or in the first basis of a comparison."""
    attrs = result.attrs
    return float(
        attrs.get("basis_solar_metallicity", attrs.get("solar_metallicity", SOLAR_METALLICITY))
    )


def m_over_h(result: xr.Dataset, metallicity: Array | float) -> Array:
    """[M/H] = log10(Z/Z☉), which is how Z is shown to people."""
    return np.log10(np.maximum(metallicity, _LEAST_METALLICITY) / solar_metallicity(result))


def metallicity_per_dex(posterior: xr.Dataset) -> float:
    """The σ of the prior of Z that is 1 dex in [M/H]; if that prior is linear, at its mean."""
    prior = posterior.variables["metallicity_prior"]
    return float(np.log(10) * (1.0 if prior.attrs["log"] else prior.values.mean()))


def model_error_of(posterior: xr.Dataset) -> float:
    """The multiple of the default model error that the fit had."""
    broad = posterior.variables.get("model_error_broad")
    if broad is None or not broad.values:
        return 0.0
    return float(posterior.attrs.get("model_error", 1.0))


def limits_of(fits: xr.Dataset, name: str) -> Array:
    """The upper limits of a derived value; NaN where it is detected, or has none."""
    limit = fits.variables.get(f"{name}_limit")
    return np.full(fits.variables[name].shape, np.nan) if limit is None else limit.values


def has_line_limits(posterior: xr.Dataset) -> bool:
    """Whether all its lines were fitted as upper limits."""
    return "line" in posterior.dims and bool(is_limit(posterior, "line").all())


def is_limit(posterior: xr.Dataset, dim: str) -> Array:
    """Which of its data along "line", "band" or "infrared" are upper limits."""
    marks = posterior.variables.get(f"{dim}_is_limit")
    return np.zeros(posterior.sizes.get(dim, 0), dtype=bool) if marks is None else marks.values > 0
