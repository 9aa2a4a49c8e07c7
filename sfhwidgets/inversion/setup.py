"""Everything about an inversion that does not depend on its priors."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from sfhwidgets.bases.load import BasisLike, as_basis, source_of
from sfhwidgets.inversion.posterior import PosteriorMaker
from sfhwidgets.inversion.preparation import data_vector, prepare
from sfhwidgets.inversion.presets import preset_priors
from sfhwidgets.inversion.priors import Block, Prior, Priors, resolve_all
from sfhwidgets.inversion.problem import Problem
from sfhwidgets.inversion.settings import FitOptions, Settings
from sfhwidgets.inversion.threads import one_thread
from sfhwidgets.model import kinematics
from sfhwidgets.model.forward import ForwardModel
from sfhwidgets.notices import warn
from sfhwidgets.spectra.cleaning import continuum_level


class Setup:
    """The forward model and the data vector, from which each set of priors makes a `Problem`."""

    def __init__(self, spectrum: xr.Dataset, basis: BasisLike, options: FitOptions) -> None:
        self.settings = settings = Settings.checked(options)
        basis = as_basis(basis)
        data, notices = prepare(spectrum, basis)
        with one_thread():
            self.model = model = ForwardModel(
                data, basis, settings.dust, settings.curve, settings.star_to_gas_dust,
                settings.segments,
            )  # fmt: skip
        notices += model.notices
        self.data, self.error, self.fitted = data_vector(data)
        if settings.error_floor:
            level = np.abs(self.data)
            if model.n_pixels:
                level[: model.n_pixels] = continuum_level(level[: model.n_pixels])
            self.error = np.hypot(self.error, settings.error_floor * level)
            notices.append(f"A floor of {settings.error_floor:.1%} is added to the errors.")
        warn(notices)
        earlier = spectrum.attrs.get("data_notices", spectrum.attrs.get("notices", ""))
        self.maker = PosteriorMaker(
            data,
            model,
            {
                "basis": basis.attrs.get("name", "custom"),
                "basis_source": source_of(basis),
                "basis_imf": basis.attrs.get("imf", "unstated"),
                "basis_citation": basis.attrs.get("citation", ""),
                **settings.as_attrs(),
                "data_notices": earlier,
                "notices": "\n".join(dict.fromkeys([*earlier.splitlines(), *notices])),
            },
        )
        self._level: float | None = None

    def given(self, priors: Priors | str | None) -> Priors:
        if isinstance(priors, str):
            return preset_priors(priors, self.settings.dust)
        if priors is not None and not isinstance(priors, Mapping):
            raise ValueError("priors maps unknowns to Priors, as {'alpha': Prior(sigma=1)}.")
        return priors or {}

    def problem(self, priors: Priors) -> Problem:
        unknowns = dict(self.model.unknowns)
        if self._level is None:
            self._level = self._flux_level(resolve_all(unknowns, {"alpha": Prior(mean=0.0)}))
        unknowns["alpha"] = replace(unknowns["alpha"], mean=self._level)
        blocks = resolve_all(unknowns, priors)
        return Problem(self.model, blocks, self.data, self.fitted / self.error)

    def _flux_level(self, blocks: Mapping[str, Block]) -> float:
        """α of the constant SFR that is as bright as the data, under the default priors."""
        moving = any(blocks[name].free for name in kinematics.NAMES if name in blocks)
        unit = self.model.predict({n: block.mean for n, block in blocks.items()}, moving).data
        used = self.fitted.copy()
        used[self.model.n_pixels : self.model.n_pixels + self.model.n_lines] = False
        # Noisy data count less, but the faintest part of a spectrum, with its small errors,
        # must not set the level alone.
        weight = used / np.hypot(self.error, np.median(self.error[used]))
        noise = np.sqrt(np.sum((weight * self.error) ** 2))
        return float(np.log(max(weight @ self.data, noise) / (weight @ unit)))
