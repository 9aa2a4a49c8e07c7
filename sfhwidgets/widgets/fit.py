"""One fit with all that decides it, as an immutable value."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.bases.load import as_basis
from sfhwidgets.basics.messages import Message, as_message
from sfhwidgets.basics.notices import silenced
from sfhwidgets.fit import flags
from sfhwidgets.fit.inputs import Inputs
from sfhwidgets.fit.invert import Inversion
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.priors import Prior, Priors
from sfhwidgets.fit.recorded import free_names
from sfhwidgets.fit.specification import Specification
from sfhwidgets.widgets.data import Data


@dataclass(frozen=True, eq=False)
class Fit:
    """It is swapped whole, because callbacks run on several threads."""

    data: Data
    settings: Specification  # Its priors include those of dust models that are not in use.
    basis: xr.Dataset
    spectrum: xr.Dataset
    inversion: Inversion
    priors: Priors  # Those of `settings` that apply.
    inputs: Inputs
    posterior: xr.Dataset
    seconds: float

    @classmethod
    def of(
        cls,
        data: Data,
        settings: Specification,
        old: "Fit | None" = None,
        start: xr.Dataset | None = None,
    ) -> "Fit":
        """Fit, reusing what `old` has prepared. The search begins at the posterior `start`."""
        same_data = old is not None and old.data is data
        basis = old.basis if old and settings.basis is old.basis else as_basis(settings.basis)
        settings, options = replace(settings, basis=basis), settings.options
        with silenced():  # The panel shows the notices.
            spectrum = old.spectrum if old and same_data else data.spectrum(options.mask_weak_lines)
            if old and same_data and old.basis is basis and old.settings.options is options:
                inversion = old.inversion
            else:
                inversion = Inversion(spectrum, basis, **options.stated())
        chosen, known = inversion.given(settings.priors), inversion.unknown_names
        priors = {name: prior for name, prior in chosen.items() if name in known}
        inputs, began = inversion.inputs(priors), time.perf_counter()
        posterior = inversion.solve(priors, start=start, starts=settings.starts)
        seconds = time.perf_counter() - began
        return cls(data, settings, basis, spectrum, inversion, priors, inputs, posterior, seconds)

    @property
    def preset(self) -> str | None:
        priors = self.settings.priors
        return None if isinstance(priors, Mapping) else priors

    def with_prior(self, name: str, **fields: Any) -> Priors:
        """Its choice of priors, with some fields of one changed."""
        if self.posterior.variables[f"{name}_prior"].attrs["positive"]:
            fields.setdefault("positive", True)  # It keeps its form under any `dust_prior`.
        chosen = self.inversion.given(self.settings.priors)
        return {**chosen, name: replace(chosen.get(name, Prior()), **fields)}

    def afresh(self) -> "Fit":
        """As `invert` makes it. A fit that began at another posterior may have ended elsewhere."""
        warm = self.posterior
        try:
            cold = self.inversion.solve(self.priors, starts=self.settings.starts)
        except ValueError as error:
            said = Message("This fit fails when it starts from the prior. {}", as_message(error))
            return replace(self, posterior=flags.flagged(warm, flags.Flag("not_repeatable", said)))
        gap = float(warm.objective - cold.objective)
        # A fit that looks for rivals itself needs to hear only of a better one.
        least = 0.0 if self.inversion.options.second_minimum else Policy.rival_gap
        if warm.converged and gap < least and _is_beyond_the_errors(warm, cold):
            remedy = (
                Message("Search with {starts}, or", code="starts", starts=8)
                if gap < 0
                else "To remove it,"
            )
            remark = Message("The bands do not show it. {} lower σ or raise ξ.", remedy)
            cold = flags.flagged(cold, flags.second_minimum(gap, remark))
        return replace(self, posterior=cold)


def _is_beyond_the_errors(one: xr.Dataset, other: xr.Dataset) -> bool:
    return any(
        np.any(np.abs(one[name].values - other[name].values) > other[f"{name}_std"].values + 1e-6)
        for name in free_names(one)
    )
