"""Everything that decides a fit but its data: from arguments, a posterior or JSON, and back."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Integral
from typing import Any, Self

import numpy as np
import xarray as xr

from sfhwidgets.bases.load import DEFAULT_BASIS, BasisLike, as_basis, checksum, source_of
from sfhwidgets.files.formats import as_posterior, kind_of
from sfhwidgets.fit.options import Options
from sfhwidgets.fit.priors import Prior, Priors
from sfhwidgets.fit.recorded import given_priors


@dataclass(frozen=True, eq=False, kw_only=True)
class Specification:
    basis: BasisLike | None = DEFAULT_BASIS  # None if a posterior's basis cannot be loaded again.
    priors: Priors | str = field(default_factory=dict)
    starts: int = 1
    options: Options = field(default_factory=Options)

    def __post_init__(self) -> None:
        check_starts(self.starts)

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """From the keyword arguments of `invert`."""
        options = dict(arguments)
        basis, priors = options.pop("basis", cls.basis), options.pop("priors", None)
        starts = options.pop("starts", 1)
        return cls(basis=basis, priors=priors or {}, starts=starts, options=Options.of(options))

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments of `invert`."""
        starts = {} if self.starts == 1 else {"starts": self.starts}
        return {"basis": self.basis, "priors": self.priors, **starts, **self.options.stated()}

    @classmethod
    def of_posterior(cls, posterior: xr.Dataset) -> Self:
        posterior = as_posterior(posterior)
        return cls(
            basis=posterior.attrs["basis_source"] or None,
            priors=given_priors(posterior),
            starts=int(posterior.attrs.get("starts", 1)),
            options=Options.from_attrs(posterior.attrs),
        )

    def to_plain(self) -> dict[str, Any]:
        """As dicts, lists, numbers and text, for JSON."""
        basis = as_basis(self.basis)
        if not source_of(basis):
            raise ValueError("Workers load the basis by name or path: save it, and pass that path.")
        return {"basis": source_of(basis), "basis_checksum": checksum(basis), **self.choices()}

    def choices(self) -> dict[str, Any]:
        """The same, but for the basis."""
        priors = self.priors
        return {
            "priors": priors
            if isinstance(priors, str)
            else {name: _plain_prior(prior) for name, prior in priors.items()},
            "starts": int(self.starts),
            "options": self.options.stated(),
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any], basis: xr.Dataset | None = None) -> Self:
        """`basis` is the one that `plain` names, if it is loaded already."""
        priors = plain["priors"]
        if not isinstance(priors, str):
            priors = {name: _prior(fields) for name, fields in priors.items()}
        return cls(
            basis=_basis(plain["basis"], plain["basis_checksum"]) if basis is None else basis,
            priors=priors,
            starts=plain["starts"],
            options=Options.of(plain["options"]),
        )


def fit_settings(posterior: xr.Dataset) -> dict[str, Any]:
    """Give the arguments of `invert` that made a posterior.

    Parameters
    ----------
    posterior : xarray.Dataset
        A fit, from this release or an earlier one, or a result of `invert_cube`.

    Returns
    -------
    dict
        All arguments but the spectrum. Prior fields that were left at their defaults stay so, and
        follow any new data. A basis that was made from arrays or cut down is None, and you must
        pass it again.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> tuned = sfh.invert(sfh.mock_spectrum(), dust="screen")
    >>> again = sfh.invert(tuned, **sfh.fit_settings(tuned))
    >>> other = sfh.invert(sfh.load_example("manga-blue"), **sfh.fit_settings(tuned))
    >>> other.attrs["dust"]
    'screen'
    """
    if kind_of(posterior) == "maps" and "recipe" in posterior.attrs:
        plain = json.loads(posterior.attrs["recipe"])
        return Specification.from_plain(plain).arguments() | {"basis": plain["basis"]}
    return Specification.of_posterior(posterior).arguments()


def check_starts(starts: Any) -> None:
    if not (isinstance(starts, Integral) and int(starts) >= 1):
        raise ValueError(f"starts is {starts!r}: give a whole number from 1 up.")


@lru_cache(maxsize=2)
def _basis(source: str, expected: str) -> xr.Dataset:
    basis = as_basis(source)
    if expected and checksum(basis) != expected:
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
