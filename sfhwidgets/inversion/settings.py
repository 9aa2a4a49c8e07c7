"""The choices behind a fit, and their way into and out of a posterior."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, TypedDict

import numpy as np
import xarray as xr

from sfhwidgets.inversion.priors import Prior
from sfhwidgets.model.curves import named_curve
from sfhwidgets.model.dust import dust_model


class FitOptions(TypedDict, total=False):
    """The keyword options of `Inversion`, which describes them."""

    dust: str
    curve: str | None
    star_to_gas_dust: float
    segments: Sequence[float] | None
    error_floor: float
    clip: float | None
    rescale_errors: bool


@dataclass(frozen=True)
class Settings:
    dust: str = "calzetti"
    curve: str | None = None
    star_to_gas_dust: float = 1.0
    segments: Sequence[float] | None = None
    error_floor: float = 0.0
    clip: float | None = None
    rescale_errors: bool = False

    @classmethod
    def checked(cls, options: FitOptions) -> "Settings":
        valid = [field.name for field in fields(cls)]
        if unknown := set(options) - set(valid):
            raise ValueError(f"There is no option {', '.join(unknown)}: use {', '.join(valid)}.")
        given: dict[str, Any] = {k: v for k, v in options.items() if v is not None or k == "dust"}
        for name in {"star_to_gas_dust", "error_floor", "clip"} & set(given):
            if not isinstance(given[name], Real):
                raise ValueError(f"{name} is {given[name]!r}: give a number.")
        self = cls(**given)
        dust_model(self.dust, self.curve)
        if self.curve is not None:
            named_curve(self.curve)
        if not 0 < self.star_to_gas_dust < math.inf:
            raise ValueError("star_to_gas_dust must be positive: 1, or Calzetti's 0.44.")
        if not 0 <= self.error_floor < 1:
            raise ValueError("error_floor is a fraction of the flux: give one such as 0.02.")
        if self.clip is not None and not 2 <= self.clip < math.inf:
            raise ValueError("clip is a number of σ: give 2 or more, such as 4.")
        if self.segments is not None and np.ndim(self.segments) != 1:
            raise ValueError("segments lists the wavelengths at which segments meet, as [3300].")
        return self

    def changed(self) -> dict[str, Any]:
        """The options that are not at their defaults."""
        usual = Settings()
        plain = vars(self) | {"segments": _as_list(self.segments)}
        return {name: value for name, value in plain.items() if value != getattr(usual, name)}

    def as_attrs(self) -> dict[str, Any]:
        """netCDF has neither None nor bool, so defaults are left out and True becomes 1."""
        stored = {k: int(v) if isinstance(v, bool) else v for k, v in self.changed().items()}
        return {"dust": self.dust, **stored}

    @classmethod
    def from_attrs(cls, attrs: dict[Any, Any]) -> "Settings":
        found = {field.name: attrs[field.name] for field in fields(cls) if field.name in attrs}
        found = {k: v.item() if isinstance(v, np.generic) else v for k, v in found.items()}
        found["segments"] = _as_list(found.get("segments"))
        found["rescale_errors"] = bool(found.get("rescale_errors"))
        return cls(**found)


def fit_settings(posterior: xr.Dataset) -> dict[str, Any]:
    """The keyword arguments of `invert` that gave a posterior, but for its spectrum.

    ``invert(posterior, **fit_settings(posterior))`` repeats the fit, and another spectrum in
    the first place gets the same treatment. Prior fields that were left at their defaults stay
    so, to follow the new data. A basis made from arrays or cut down is None: pass it again.
    """
    check_posterior(posterior)
    return {
        "basis": posterior.attrs["basis_source"] or None,
        "priors": given_priors(posterior),
        "dust": posterior.attrs["dust"],
        **Settings.from_attrs(posterior.attrs).changed(),
    }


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
    )


def unknown_names(posterior: xr.Dataset) -> list[str]:
    return str(posterior.attrs["unknowns"]).split()


def free_names(posterior: xr.Dataset) -> list[str]:
    return str(posterior.attrs["free"]).split()


def check_posterior(posterior: Any) -> None:
    if not (isinstance(posterior, xr.Dataset) and "unknowns" in posterior.attrs):
        raise ValueError(
            f"This {type(posterior).__name__} is not a posterior: get one from invert or load."
        )


def _as_list(segments: Any) -> list[float] | None:
    return None if segments is None else np.atleast_1d(segments).astype(float).tolist()
