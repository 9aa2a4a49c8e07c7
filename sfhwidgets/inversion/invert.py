"""The one path from a spectrum to a posterior."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Unpack

import numpy as np
import xarray as xr

from sfhwidgets.bases.load import BasisLike, as_basis
from sfhwidgets.inversion import flags, solver
from sfhwidgets.inversion.posterior import PosteriorMaker, Solution
from sfhwidgets.inversion.preparation import data_vector, prepare
from sfhwidgets.inversion.presets import preset_priors
from sfhwidgets.inversion.priors import Block, Prior, Priors, resolve_all
from sfhwidgets.inversion.problem import Problem
from sfhwidgets.inversion.settings import FitOptions, Settings, check_posterior
from sfhwidgets.inversion.threads import one_thread
from sfhwidgets.labelled import Array
from sfhwidgets.model import kinematics
from sfhwidgets.model.forward import ForwardModel
from sfhwidgets.notices import warn
from sfhwidgets.spectra.cleaning import continuum_level

RIVAL_GAP = 12.0  # A minimum this much higher is 400 times less probable, and of no concern.


class Inversion:
    """A spectrum, a basis and a dust model, prepared once so that `solve` is quick.

    Options
    -------
    dust : "calzetti" (the default), "screen", "clouds", "free" or "none".
    curve : k(λ) for "screen" and "clouds": "smc" (the default), "milky-way", "calzetti", or a
        law of dust_extinction such as "F99" or "G23".
    star_to_gas_dust : the stars' optical depth over that of the emission lines: 1 by default,
        as in the paper; Calzetti et al. (2000) find 0.44.
    segments : observed wavelengths at which separately calibrated segments meet. Each gets a
        `segment_scale`, known to 15%, against the segment with most pixels.
    error_floor : a fraction of the flux, added in quadrature to every error.
    clip : leave out pixels more than this many σ from the fit, and fit again.
    rescale_errors : if χ²ν is far from 1, scale the pixels' errors to bring it there.
    """

    def __init__(
        self, spectrum: xr.Dataset, basis: BasisLike = "bc03", **options: Unpack[FitOptions]
    ) -> None:
        self._settings = settings = Settings.checked(options)
        basis = as_basis(basis)
        data, notices = prepare(spectrum, basis)
        with one_thread():
            self._model = model = ForwardModel(
                data, basis, settings.dust, settings.curve, settings.star_to_gas_dust,
                settings.segments,
            )  # fmt: skip
        notices += model.dust.notices(model.rest_wavelength)
        if model.resolved and np.isnan(data.resolving_power.values).mean() > 0.5:
            notices.append(
                "The instrument's resolution is unknown, so velocity_dispersion includes it: "
                "give resolving_power."
            )
        self._data, self._error, self._fitted = data_vector(data)
        if settings.error_floor:
            level = np.abs(self._data)
            if model.n_pixels:
                level[: model.n_pixels] = continuum_level(level[: model.n_pixels])
            self._error = np.hypot(self._error, settings.error_floor * level)
            notices.append(f"A floor of {settings.error_floor:.1%} is added to the errors.")
        warn(notices)
        earlier = spectrum.attrs.get("data_notices", spectrum.attrs.get("notices", ""))
        self._maker = PosteriorMaker(
            data,
            model,
            {
                "basis": basis.attrs.get("name", "custom"),
                "basis_source": basis.attrs.get("source", ""),
                "basis_imf": basis.attrs.get("imf", "unstated"),
                "basis_citation": basis.attrs.get("citation", ""),
                **settings.as_attrs(),
                "data_notices": earlier,
                "notices": "\n".join(dict.fromkeys([*earlier.splitlines(), *notices])),
            },
        )
        self._level: float | None = None

    def solve(
        self,
        priors: Priors | str | None = None,
        *,
        start: xr.Dataset | None = None,
        starts: int = 1,
    ) -> xr.Dataset:
        """The posterior under these priors: `Prior`s by unknown, or the name of a preset.

        The search begins at the prior's mean, so the result depends on the arguments alone.
        `start`, a posterior under similar priors, begins it there instead, which is quicker.
        With `starts` above 1 it also begins from that many less one seeded draws from the prior,
        returns the best minimum, and flags any rival. Flags are recorded, not issued as warnings.
        """
        if not (isinstance(starts, int | np.integer) and starts >= 1):
            raise ValueError(f"starts is {starts!r}: give a whole number from 1 up.")
        given = self._given(priors)
        with one_thread():
            problem = self._problem(given)
            minimum = solver.minimise(problem, self._first_trial(problem, start))
            solution = self._refined(problem, minimum)
            minima = [solution.minimum, *_from_draws(solution.problem, starts - 1)]
            best = min(minima, key=lambda m: m.objective - 1e-3 * (m is minima[0]))
            posterior = self._maker.make(replace(solution, minimum=best), given)
        rivals = [m for m in minima if np.linalg.norm(m.z - best.z) > 0.5]
        gaps = [rival.objective - best.objective for rival in rivals]
        if gaps and min(gaps) < RIVAL_GAP:
            posterior = flags.flagged(posterior, flags.second_minimum(min(gaps)))
        return posterior

    def _given(self, priors: Priors | str | None) -> Priors:
        if isinstance(priors, str):
            return preset_priors(priors, self._settings.dust)
        if priors is not None and not isinstance(priors, Mapping):
            raise ValueError("priors maps unknowns to Priors, as {'alpha': Prior(sigma=1)}.")
        return priors or {}

    def _problem(self, priors: Priors) -> Problem:
        unknowns = dict(self._model.unknowns)
        if self._level is None:
            self._level = self._flux_level(resolve_all(unknowns, {"alpha": Prior(mean=0.0)}))
        unknowns["alpha"] = replace(unknowns["alpha"], mean=self._level)
        blocks = resolve_all(unknowns, priors)
        return Problem(self._model, blocks, self._data, self._fitted / self._error)

    def _flux_level(self, blocks: Mapping[str, Block]) -> float:
        """α of the constant SFR that is as bright as the data, under the default priors."""
        moving = any(blocks[name].free for name in kinematics.NAMES if name in blocks)
        unit = self._model.predict({n: block.mean for n, block in blocks.items()}, moving).data
        used = self._fitted.copy()
        used[self._model.n_pixels : self._model.n_pixels + self._model.n_lines] = False
        # Noisy data count less, but the faintest part of a spectrum, with its small errors,
        # must not set the level alone.
        weight = used / np.hypot(self._error, np.median(self._error[used]))
        noise = np.sqrt(np.sum((weight * self._error) ** 2))
        return float(np.log(max(weight @ self._data, noise) / (weight @ unit)))

    def _first_trial(self, problem: Problem, start: xr.Dataset | None) -> solver.Trial:
        if start is not None:
            check_posterior(start)
            values = {
                name: np.atleast_1d(start.variables[name].values)
                for name, block in problem.free.items()
                if name in start.variables and start.variables[name].size == block.mean.size
            }
            with np.errstate(all="ignore"):
                warm = solver.evaluate(problem, problem.start_near(values))
            # A start that fits much worse than its own posterior did may be no help at all.
            if warm.objective < 2 * start.variables["objective"].values:
                return warm
        cold = solver.evaluate(problem, np.zeros(problem.size))
        if not np.isfinite(cold.objective):
            raise ValueError("The model overflows at the priors' means: give means nearer the data.")
        return warm if start is not None and warm.objective < cold.objective else cold

    def _refined(self, problem: Problem, minimum: solver.Minimum) -> Solution:
        """The solution after any clipping and rescaling, each of which calls for another fit."""
        settings, error = self._settings, self._error
        is_pixel = np.arange(error.size) < self._model.n_pixels
        clipped, scale, iterations = np.zeros(error.size, dtype=bool), 1.0, minimum.iterations
        for _ in range(6 if settings.clip or settings.rescale_errors else 0):
            residual = (self._data - minimum.point.prediction.data) / self._error
            pixels, outliers, new_scale = self._fitted & is_pixel, clipped, 1.0
            if settings.clip and pixels.any():
                scatter = max(1.0, 1.4826 * float(np.median(np.abs(residual[pixels]))))
                outliers = pixels & (np.abs(residual) > settings.clip * scatter)
            if settings.rescale_errors and pixels.any():
                new_scale = _error_scale(residual[pixels & ~outliers])
            if np.array_equal(outliers, clipped) and abs(new_scale / scale - 1) < 0.01:
                break
            clipped, scale = outliers, new_scale
            error = np.where(is_pixel, scale, 1.0) * self._error
            weight = (self._fitted & ~clipped) / error
            problem = Problem(self._model, problem.blocks, self._data, weight)
            minimum = solver.minimise(problem, solver.evaluate(problem, minimum.z))
            iterations += minimum.iterations
        notices = []
        if clipped.any():
            notices.append(f"{clipped.sum()} pixels beyond {settings.clip:g}σ are clipped.")
        if scale != 1:
            notices.append(f"The pixels' errors are rescaled by {scale:.3g}, to bring χ²ν to 1.")
        minimum = replace(minimum, iterations=iterations)
        return Solution(problem, minimum, error, scale, clipped, notices)


def invert(
    spectrum: xr.Dataset,
    basis: BasisLike = "bc03",
    *,
    priors: Priors | str | None = None,
    starts: int = 1,
    **options: Unpack[FitOptions],
) -> xr.Dataset:
    """The posterior of a galaxy's star formation, metallicity and dust, given its spectrum.

    This is ``Inversion(spectrum, basis, **options).solve(priors, starts=starts)``, and it warns
    of anything that makes the result doubtful.
    """
    inversion = Inversion(spectrum, basis, **options)
    posterior = inversion.solve(priors, starts=starts)
    warn(inversion._maker.new_notices(posterior) + posterior.attrs["flags"].splitlines())
    return posterior


def _error_scale(residual: Array) -> float:
    chi2 = float(np.mean(residual**2))
    return chi2**0.5 if flags.is_far_from_one(chi2, residual.size, factor=1.2) else 1.0


def _from_draws(problem: Problem, count: int) -> list[solver.Minimum]:
    draws = [np.random.default_rng(seed).normal(size=problem.size) for seed in range(count)]
    trials = [solver.evaluate(problem, z) for z in draws]
    minima = [solver.minimise(problem, t) for t in trials if np.isfinite(t.objective)]
    return [minimum for minimum in minima if minimum.converged]
