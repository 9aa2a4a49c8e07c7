"""The one path from a spectrum to a posterior."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.bases.arrays import SOLAR_METALLICITY
from sfhwidgets.bases.load import DEFAULT_BASIS, BasisLike, as_basis, checksum, source_of
from sfhwidgets.formats import as_posterior
from sfhwidgets.inversion import flags, solver
from sfhwidgets.inversion.first_pass import first_pass, start_with_metallicity_held
from sfhwidgets.inversion.inputs import Inputs
from sfhwidgets.inversion.options import Options, with_option_docs
from sfhwidgets.inversion.outliers import refined
from sfhwidgets.inversion.posterior import PosteriorMaker, changes_to_pixels
from sfhwidgets.inversion.preparation import prepare
from sfhwidgets.inversion.presets import preset_priors
from sfhwidgets.inversion.priors import Prior, Priors, resolve
from sfhwidgets.inversion.problem import Point, Problem
from sfhwidgets.inversion.redshift_check import RedshiftCheck
from sfhwidgets.inversion.specification import check_starts
from sfhwidgets.inversion.threads import one_thread
from sfhwidgets.model.factors import LINE_UNKNOWNS
from sfhwidgets.model.forward import ForwardModel
from sfhwidgets.notices import warn
from sfhwidgets.spectra.dataset import check_spectrum
from sfhwidgets.spectra.line_mask import line_mask_of, with_first_release_mask

RIVAL_GAP = 12.0  # A minimum this much higher is 400 times less probable, and of no concern.


@with_option_docs
class Inversion:
    """A spectrum, a basis and a dust model, prepared once so that `solve` is quick.

    `solve` is its one public method. The arguments are those of `invert`.
    """

    def __init__(
        self, spectrum: xr.Dataset, basis: BasisLike = DEFAULT_BASIS, **options: Any
    ) -> None:
        self.options = Options.of(options)
        basis = as_basis(basis)
        notices = []
        if self.options.defaults == 1:
            check_spectrum(spectrum)
            notices.append("These are the defaults of release 0.1, as defaults=1 asks.")
            if "rebinned_to" in spectrum.attrs and line_mask_of(spectrum).any():
                notices.append(
                    "The bins follow today's line mask, so they differ from that release's."
                )
            spectrum = with_first_release_mask(spectrum)
        data, trimmed = prepare(spectrum, basis)
        notices += trimmed
        model_error = self.options.model_error
        if model_error is None:
            model_error = float(data.attrs.get("mock_basis") != checksum(basis))
        self.model_error: float = model_error
        fitted = data.good.values | line_mask_of(data)
        with one_thread():
            model = ForwardModel(
                data, basis, self.options.dust, self.options.curve, self.options.star_to_gas_dust,
                self.options.segments, None if self.options.defaults == 1 else fitted,
            )  # fmt: skip
        self._plain, assumed = Inputs.of(data, model, self.options, self.model_error)
        notices += assumed
        if self.options.error_floor:
            notices.append(f"A floor of {self.options.error_floor:.1%} is added to the errors.")
        warn(notices)
        earlier = spectrum.attrs.get("data_notices", spectrum.attrs.get("notices", ""))
        self._attrs = {
            "basis": basis.attrs.get("name", "custom"),
            "basis_source": source_of(basis),
            "basis_imf": basis.attrs.get("imf", "unstated"),
            "basis_citation": basis.attrs.get("citation", ""),
            "basis_solar_metallicity": basis.attrs.get("solar_metallicity", SOLAR_METALLICITY),
            "basis_extension": basis.attrs.get("extension", ""),
            **self.options.as_attrs(),
            "data_notices": earlier,
            "notices": "\n".join(dict.fromkeys([*earlier.splitlines(), *notices])),
        }
        self._kept: tuple[object, Inputs, PosteriorMaker] | None = None
        self._settled: tuple[Inputs, PosteriorMaker] | None = None
        self._review = True
        self.redshift_check = RedshiftCheck(spectrum)
        self._recent: Point | None = None

    def solve(
        self,
        priors: Priors | str | None = None,
        *,
        start: xr.Dataset | None = None,
        starts: int = 1,
    ) -> xr.Dataset:
        """The posterior under these priors: `Prior`s by unknown, or the name of a preset.

        The result depends on the arguments alone, unless `start` is given: a posterior under
        similar priors, at which the search begins, and which makes it quicker.
        With `starts` above 1 it also begins from that many less one seeded draws from the prior,
        returns the best minimum, and flags any rival. Flags are recorded, not issued as warnings.
        """
        check_starts(starts)
        given = self.given(priors)
        with one_thread():
            inputs, maker = self._prepared(given)
            problem = inputs.problem(given)
            trials = _first_trials(problem, inputs, start, self._recent)
            minimum = _best([solver.minimise(problem, trial) for trial in trials])
            problem, minimum, error_scale = refined(self.options, problem, minimum)
            minima = [minimum, *_from_draws(problem, starts - 1)]
            best = _best(minima)
            self._recent = best.point
            posterior = maker.make(problem, best, error_scale, given)
        if flag := self.redshift_check.flag(posterior):
            posterior = flags.flagged(posterior, flag)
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

    @property
    def unknown_names(self) -> list[str]:
        """Those that a prior may name."""
        return list(self._plain.unknowns | {unknown.name: unknown for unknown in LINE_UNKNOWNS})

    def inputs(self, priors: Priors) -> Inputs:
        with one_thread():
            return self._prepared(priors)[0]

    def problem(self, priors: Priors) -> Problem:
        return self.inputs(priors).problem(priors)

    def share_data(self, other: Inputs) -> None:
        """Fit the very pixels and lines of another inversion of this spectrum."""
        data, model = other.data, self._plain.model
        if "line" in data.dims:
            model = model.with_lines(data)
        plain, _ = Inputs.of(data, model, self.options, self.model_error)
        if (pixels := other.likelihood.pixels) is not None:
            plain = plain.with_pixels(fitted=pixels.fitted)
        self._plain, self._review, self._kept = plain, False, None

    def with_settled_pixels(self, priors: Priors) -> "Inversion":
        """An inversion that keeps, for all priors, the clipping and error scale of these."""
        options = self.options
        if options.clip in (None, np.inf) and not options.rescale_errors:
            return self
        with one_thread():
            inputs, _ = self._prepared(priors)
            problem = inputs.problem(priors)
            minimum = solver.minimise(problem, _first_trials(problem, inputs, None, None)[0])
            inputs = replace(inputs, likelihood=refined(options, problem, minimum)[0].likelihood)
        settled = copy(self)
        settled.options = replace(options, clip=np.inf, rescale_errors=False)
        settled._settled = inputs, PosteriorMaker(inputs, settled.options, self._attrs)
        return settled

    def _prepared(self, priors: Priors) -> tuple[Inputs, PosteriorMaker]:
        """The inputs after the first pass, which is redone if the instrument's priors change."""
        if self._settled is not None:
            return self._settled
        plain = self._plain
        instrument = {
            name: priors.get(name, Prior())
            for name, unknown in plain.unknowns.items()
            if unknown.role in ("kinematics", "calibration")
        }
        key = [
            resolve(plain.unknowns[name], prior).fingerprint for name, prior in instrument.items()
        ]
        if (kept := self._kept) is None or kept[0] != key:
            plain.with_defaults("alpha", mean=0.0).problem(priors)  # Refuses bad priors at once.
            if self.options.defaults == 1:
                inputs = plain.with_defaults("alpha", mean=plain.flux_level({}))
            else:
                inputs = first_pass(
                    plain, self.options, self.model_error, instrument, review=self._review
                )
            kept = self._kept = key, inputs, PosteriorMaker(inputs, self.options, self._attrs)
        return kept[1:]


def _best(minima: list[solver.Minimum]) -> solver.Minimum:
    """The lowest; or the first, if the others are the same but for rounding."""
    return min(minima, key=lambda m: m.objective - 1e-3 * (m is minima[0]))


def _first_trials(
    problem: Problem, inputs: Inputs, start: xr.Dataset | None, recent: Point | None
) -> list[solver.Trial]:
    """Where to search from: near `start`, near the first pass's solution, or the prior's mean."""

    def near(values: Mapping[Any, Any]) -> solver.Trial:
        own = {
            name: np.atleast_1d(values[name])
            for name, block in problem.free.items()
            if name in values and values[name].size == block.mean.size
        }
        with np.errstate(all="ignore"):
            return solver.evaluate(problem, problem.start_near(own, recent))

    trials = []
    if start is not None:
        variables = as_posterior(start).variables
        trials.append(
            near({name: variables[name].values for name in problem.free if name in variables})
        )
        # A start that fits much worse than its own posterior did may be no help at all.
        if trials[0].objective < 2 * variables["objective"].values:
            return trials
    cold = solver.evaluate(problem, np.zeros(problem.size))
    if not np.isfinite(cold.objective):
        raise ValueError("The model overflows at the priors' means: give means nearer the data.")
    if inputs.first_values is not None:
        recent = None  # So that the result does not depend on earlier solves, even by rounding.
        trials.append(near(inputs.first_values))
    best = min([cold, *trials], key=lambda trial: trial.objective)
    # Other means than the first pass had may lie in the basin of another minimum.
    usual = inputs.problem({}).blocks
    moved = [name for name, b in problem.free.items() if (b.mean != usual[name].mean).any()]
    if "metallicity" in moved and inputs.first_values is not None:
        return [best, start_with_metallicity_held(problem)]
    return [best, cold] if moved and best is not cold else [best]


@with_option_docs
def invert(
    spectrum: xr.Dataset,
    basis: BasisLike = DEFAULT_BASIS,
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
    warn(changes_to_pixels(posterior, inversion.options) + posterior.attrs["flags"].splitlines())
    return posterior


def default_priors(
    spectrum: xr.Dataset,
    basis: BasisLike = DEFAULT_BASIS,
    *,
    priors: Priors | str | None = None,
    **options: Any,
) -> dict[str, Prior]:
    """The prior of every unknown, in full, as `invert` would use it with the same arguments.

    They depend on the data: the mean of `alpha` follows the galaxy's history, and the kinematics
    are free only if they are resolved. Change some, and pass them all to `invert`.
    """
    inversion = Inversion(spectrum, basis, **options)
    blocks = inversion.problem(inversion.given(priors)).blocks
    return {name: block.as_prior() for name, block in blocks.items()}


def _from_draws(problem: Problem, count: int) -> list[solver.Minimum]:
    draws = [np.random.default_rng(seed).normal(size=problem.size) for seed in range(count)]
    trials = [solver.evaluate(problem, z) for z in draws]
    minima = [solver.minimise(problem, t) for t in trials if np.isfinite(t.objective)]
    return [minimum for minimum in minima if minimum.converged]
