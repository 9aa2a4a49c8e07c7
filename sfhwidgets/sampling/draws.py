"""Draws from the exact posterior, to check the linearised error bars against."""

from itertools import count

import numpy as np
import xarray as xr

from sfhwidgets.bases.load import BasisLike, as_basis
from sfhwidgets.formats import as_posterior
from sfhwidgets.inversion import derived, solver
from sfhwidgets.inversion.invert import Inversion
from sfhwidgets.inversion.problem import Problem
from sfhwidgets.inversion.recorded import full_prior, unknown_names
from sfhwidgets.inversion.specification import Specification
from sfhwidgets.inversion.threads import one_thread
from sfhwidgets.labelled import Array, variable
from sfhwidgets.notices import silenced, warn
from sfhwidgets.progress import Progress, reporter
from sfhwidgets.sampling import hamiltonian
from sfhwidgets.sampling.chains import effective_size, r_hat


def sample(
    posterior: xr.Dataset,
    basis: BasisLike | None = None,
    *,
    chains: int = 4,
    draws: int = 150,
    warmup: int = 30,
    seed: int = 0,
    progress: bool | Progress = True,
) -> xr.Dataset:
    """Draws of a fit's free unknowns and derived values, on `chain` and `draw`, as ArviZ takes.

    The method is Hamiltonian Monte Carlo, preconditioned by the linearised covariance. Each
    variable has its worst R̂ and effective sample size as the attributes `r_hat` and `ess`, and
    the Dataset has the worst of all. It warns if R̂ is above 1.1 or the size is below 50.

    `basis` is needed only if the fit's own cannot be loaded by its name or path.
    """
    posterior = as_posterior(posterior)
    if chains < 1 or draws < 8 or warmup < 0:
        raise ValueError("Give at least 1 chain, 8 draws, and a warmup that is not negative.")
    with one_thread(), reporter(progress, "Sampling") as report:
        problem = problem_of(posterior, basis)
        values = {name: np.atleast_1d(posterior[name].values) for name in problem.free}
        best = solver.minimise(problem, solver.evaluate(problem, problem.start_near(values)))
        sampler, done = hamiltonian.Sampler(problem, best.z), count(1)
        runs = [
            sampler.run(warmup, draws, rng, lambda: report(next(done), chains * (warmup + draws)))
            for rng in np.random.default_rng(seed).spawn(chains)
        ]
        rows = [_row(problem, z) for chain, _ in runs for z in chain]
    samples = _labelled(posterior, rows, chains)
    samples.attrs["acceptance"] = float(np.mean([rate for _, rate in runs]))
    if samples.attrs["r_hat"] > 1.1 or samples.attrs["ess"] < 50:
        samples.attrs["flags"] = (
            f"The chains have not mixed well (R̂ up to {samples.attrs['r_hat']:.2f}, effective "
            f"size down to {samples.attrs['ess']:.0f}): ask for more draws, or lower σ."
        )
    warn(samples.attrs["flags"].splitlines())
    return samples


def problem_of(posterior: xr.Dataset, basis: BasisLike | None) -> Problem:
    """The problem that a posterior solves, with its final errors and without its outliers."""
    own = Specification.of_posterior(posterior)
    with silenced():
        inversion = Inversion(
            posterior, as_basis(own.basis if basis is None else basis), **own.options.stated()
        )
    problem = inversion.problem(
        {name: full_prior(posterior, name) for name in unknown_names(posterior)}
    )
    if not problem.size:
        raise ValueError("Every unknown is fixed, so there is nothing to sample: set a σ above 0.")
    if (pixels := problem.likelihood.pixels) is None:
        return problem
    likelihood = problem.likelihood.with_pixels(
        error=pixels.error * float(posterior.error_scale),
        fitted=posterior.good.values & ~posterior.clipped.values,
    )
    return Problem(problem.model, problem.blocks, likelihood)


def _row(problem: Problem, z: Array) -> dict[str, Array | float]:
    values = problem.at(z).values
    found = derived.Derived(problem.model, values)
    return {name: values[name] for name in problem.free} | found.profiles | found.totals


def _labelled(
    posterior: xr.Dataset, rows: list[dict[str, Array | float]], chains: int
) -> xr.Dataset:
    variables = {}
    for name in rows[0]:
        if name not in posterior:  # An older release did not derive it.
            continue
        like = posterior[name].variable
        values = np.reshape([row[name] for row in rows], (chains, -1, *like.shape))
        spread = np.ptp(values, axis=(0, 1))
        # A value that is fixed or unknown has no chain to judge, and would give ArviZ NaN.
        if (varies := spread > 1e-9 * np.abs(values[0, 0])).any():
            judged = values[:, :, varies]
            quality = {
                "r_hat": float(r_hat(judged).max()),
                "ess": float(effective_size(judged).min()),
            }
            variables[name] = xr.Variable(
                ("chain", "draw", *like.dims), values, like.attrs | quality
            )
    coords = {dim: posterior[dim].variable for v in variables.values() for dim in v.dims[2:]}
    coords["chain"] = variable("chain", np.arange(chains), "1", "chain")
    coords["draw"] = variable("draw", np.arange(len(rows) // chains), "1", "draw")
    attrs = {
        "kind": "samples",
        "r_hat": max((v.attrs["r_hat"] for v in variables.values()), default=np.inf),
        "ess": min((v.attrs["ess"] for v in variables.values()), default=0.0),
        "flags": "",
    }
    return xr.Dataset(variables, coords, attrs)
