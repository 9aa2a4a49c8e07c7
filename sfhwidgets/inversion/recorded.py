"""What a posterior records of its unknowns and their priors."""

from typing import Any

import xarray as xr

from sfhwidgets.inversion.priors import Prior


def given_priors(posterior: xr.Dataset) -> dict[str, Prior]:
    """The priors of a fit, with only the fields that had been given."""
    priors = {}
    for name in unknown_names(posterior):
        if given := posterior[f"{name}_prior"].attrs["given"].split():
            full = vars(full_prior(posterior, name))
            priors[name] = Prior(**{field: full[field] for field in given})
    return priors


def full_prior(posterior: xr.Dataset, name: str) -> Prior:
    """One unknown's prior in a fit, defaults included."""

    def simplest(profile: xr.DataArray) -> Any:
        values = profile.values.ravel()
        return float(values[0]) if (values == values[0]).all() else profile.reset_coords(drop=True)

    xi = posterior.get(f"{name}_prior_xi")
    return Prior(
        mean=simplest(posterior[f"{name}_prior"]),
        sigma=simplest(posterior[f"{name}_prior_sigma"]),
        xi=None if xi is None else float(xi),
        log=bool(posterior[f"{name}_prior"].attrs["log"]),
        positive=bool(posterior[f"{name}_prior"].attrs.get("positive")) or None,
    )


def unknown_names(posterior: xr.Dataset) -> list[str]:
    return str(posterior.attrs["unknowns"]).split()


def free_names(posterior: xr.Dataset) -> list[str]:
    return str(posterior.attrs["free"]).split()


def role_of(posterior: xr.Dataset, name: str) -> str:
    return str(posterior.variables[name].attrs["role"])
