"""The one path from a spectrum to a posterior."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.bases.load import BasisLike, as_basis, source_of
from sfhwidgets.formats import as_posterior
from sfhwidgets.inversion import flags, solver
from sfhwidgets.inversion.defaults import default_unknowns
from sfhwidgets.inversion.likelihood import Likelihood
from sfhwidgets.inversion.options import Options, with_option_docs
from sfhwidgets.inversion.outliers import refined
from sfhwidgets.inversion.posterior import PosteriorMaker
from sfhwidgets.inversion.preparation import prepare
from sfhwidgets.inversion.presets import preset_priors
from sfhwidgets.inversion.priors import Prior, Priors, resolve_all
from sfhwidgets.inversion.problem import Point, Problem
from sfhwidgets.inversion.specification import check_starts
from sfhwidgets.inversion.threads import one_thread
from sfhwidgets.model.forward import ForwardModel
from sfhwidgets.notices import warn

RIVAL_GAP = 12.0  # A minimum this much higher is 400 times less probable, and of no concern.


@with_option_docs
class Inversion:
    """A spectrum, a basis and a dust model, prepared once so that `solve` is quick.

    `solve` is its one public method. The arguments are those of `invert`.
    """

    def __init__(self, spectrum: xr.Dataset, basis: BasisLike = "bc03", **options: Any) -> None:
        self.options = Options.of(options)
        basis = as_basis(basis)
        data, notices = prepare(spectrum, basis)
        with one_thread():
            self.model = ForwardModel(
                data, basis, self.options.dust, self.options.curve, self.options.star_to_gas_dust,
                self.options.segments,
            )  # fmt: skip
        self.unknowns, assumed = default_unknowns(data, self.model, self.options)
        self._likelihood = Likelihood.of(data, self.model, self.options.error_floor)
        notices += assumed
        if self.options.error_floor:
            notices.append(f"A floor of {self.options.error_floor:.1%} is added to the errors.")
        warn(notices)
        earlier = spectrum.attrs.get("data_notices", spectrum.attrs.get("notices", ""))
        attrs = {
            "basis": basis.attrs.get("name", "custom"),
            "basis_source": source_of(basis),
            "basis_imf": basis.attrs.get("imf", "unstated"),
            "basis_citation": basis.attrs.get("citation", ""),
            **self.options.as_attrs(),
            "data_notices": earlier,
            "notices": "\n".join(dict.fromkeys([*earlier.splitlines(), *notices])),
        }
        self.maker = PosteriorMaker(data, self.model, attrs)
        self._recent: Point | None = None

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
        check_starts(starts)
        given = self.given(priors)
        with one_thread():
            problem = self.problem(given)
            minimum = solver.minimise(problem, _first_trial(problem, start, self._recent))
            solution = refined(self.options, problem, minimum)
            minima = [solution.minimum, *_from_draws(solution.problem, starts - 1)]
            best = min(minima, key=lambda m: m.objective - 1e-3 * (m is minima[0]))
            self._recent = best.point
            posterior = self.maker.make(replace(solution, minimum=best), given)
        if starts > 1:
            posterior.attrs["starts"] = int(starts)
        rivals = [m for m in minima if np.linalg.norm(m.z - best.z) > 0.5]
        gaps = [rival.objective - best.objective for rival in rivals]
        if gaps and min(gaps) < RIVAL_GAP:
            posterior = flags.flagged(posterior, flags.second_minimum(min(gaps)))
        return posterior

    def given(self, priors: Priors | str | None) -> Priors:
        if isinstance(priors, str):
            return preset_priors(priors, self.options.dust)
        if priors is not None and not isinstance(priors, Mapping):
            raise ValueError("priors maps unknowns to Priors, as {'alpha': Prior(sigma=1)}.")
        return priors or {}

    def problem(self, priors: Priors) -> Problem:
        unknowns = self.unknowns | {"alpha": replace(self.unknowns["alpha"], mean=self._level)}
        return Problem(self.model, resolve_all(unknowns, priors), self._likelihood)

    @cached_property
    def _level(self) -> float:
        """α of the constant SFR that is as bright as the data, under the default priors."""
        blocks, data = resolve_all(self.unknowns, {"alpha": Prior(mean=0.0)}), self._likelihood
        moving = Problem(self.model, blocks, data).moving
        unit = self.model.predict({n: block.mean for n, block in blocks.items()}, moving).data
        used = data.fitted.copy()
        used[self.model.parts.get("line", slice(0))] = False
        # Noisy data count less, but the faintest part of a spectrum, with its small errors,
        # must not set the level alone.
        weight = used / np.hypot(data.error, np.median(data.error[used]))
        noise = np.sqrt(np.sum((weight * data.error) ** 2))
        return float(np.log(max(weight @ data.flux, noise) / (weight @ unit)))


def _first_trial(problem: Problem, start: xr.Dataset | None, recent: Point | None) -> solver.Trial:
    if start is not None:
        start = as_posterior(start)
        values = {
            name: np.atleast_1d(start.variables[name].values)
            for name, block in problem.free.items()
            if name in start.variables and start.variables[name].size == block.mean.size
        }
        with np.errstate(all="ignore"):
            warm = solver.evaluate(problem, problem.start_near(values, recent))
        # A start that fits much worse than its own posterior did may be no help at all.
        if warm.objective < 2 * start.variables["objective"].values:
            return warm
    cold = solver.evaluate(problem, np.zeros(problem.size))
    if not np.isfinite(cold.objective):
        raise ValueError("The model overflows at the priors' means: give means nearer the data.")
    return warm if start is not None and warm.objective < cold.objective else cold


@with_option_docs
def invert(
    spectrum: xr.Dataset,
    basis: BasisLike = "bc03",
    *,
    priors: Priors | str | None = None,
    starts: int = 1,
    **options: Any,
) -> xr.Dataset:
    """The posterior of a galaxy's star formation, metallicity and dust, given its spectrum.

    This is ``Inversion(spectrum, basis, **options).solve(priors, starts=starts)``, and it warns
    of anything that makes the result doubtful.
    """
    inversion = Inversion(spectrum, basis, **options)
    posterior = inversion.solve(priors, starts=starts)
    warn(inversion.maker.new_notices(posterior) + posterior.attrs["flags"].splitlines())
    return posterior


def _from_draws(problem: Problem, count: int) -> list[solver.Minimum]:
    draws = [np.random.default_rng(seed).normal(size=problem.size) for seed in range(count)]
    trials = [solver.evaluate(problem, z) for z in draws]
    minima = [solver.minimise(problem, t) for t in trials if np.isfinite(t.objective)]
    return [minimum for minimum in minima if minimum.converged]
