"""The observed values, and how far a model may stray from them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.inversion.noise import Independent, Noise
from sfhwidgets.labelled import Array
from sfhwidgets.model.forward import ForwardModel
from sfhwidgets.spectra.cleaning import continuum_level


@dataclass(frozen=True, eq=False)
class Term:
    """The data of one observation."""

    part: slice  # Its place in the data vector.
    flux: Array
    error: Array
    fitted: Array

    @cached_property
    def noise(self) -> Noise:
        return Independent(self.error, self.fitted)


class Likelihood:
    """One `Term` for each of the model's observations, and their noise taken together."""

    def __init__(self, terms: Mapping[str, Term]) -> None:
        self.terms = terms
        self.flux, self.error, self.fitted = (
            np.concatenate([getattr(term, name) for term in terms.values()])
            for name in ("flux", "error", "fitted")
        )

    @classmethod
    def of(cls, data: xr.Dataset, model: ForwardModel, error_floor: float) -> "Likelihood":
        terms = {}
        for dim, observation in model.observations.items():
            flux, error = (data[observation.prefix + name].values for name in ("flux", "error"))
            is_pixels = observation is model.pixels
            if error_floor:
                error = np.hypot(
                    error, error_floor * (continuum_level(flux) if is_pixels else flux)
                )
            fitted = data.good.values if is_pixels else np.ones(flux.size, dtype=bool)
            terms[dim] = Term(model.parts[dim], flux, error, fitted)
        return cls(terms)

    @property
    def pixels(self) -> Term | None:
        return self.terms.get("wavelength")

    def with_pixels(self, **changes: Any) -> "Likelihood":
        """The same, with some fields of the pixels' term changed."""
        return Likelihood(
            {**self.terms, "wavelength": replace(self.terms["wavelength"], **changes)}
        )

    @property
    def log_determinant(self) -> float:
        return sum(term.noise.log_determinant for term in self.terms.values())

    def whiten(self, values: Array) -> Array:
        parts = [term.noise.whiten(values[..., term.part]) for term in self.terms.values()]
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)

    def pull_back(self, whitened: Array) -> Array:
        return np.concatenate([t.noise.pull_back(whitened[t.part]) for t in self.terms.values()])
