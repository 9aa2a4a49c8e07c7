import numpy as np
import pytest

import sfhwidgets as sfh
from sfhwidgets import Prior
from sfhwidgets.inversion import solver
from sfhwidgets.sampling import chains
from sfhwidgets.sampling.draws import problem_of


def test_a_linear_problem_gives_its_gaussian(mock):
    priors = {
        name: Prior(mean=mock[f"{name}_true"], sigma=0) for name in ("alpha", "ebv", "metallicity")
    }
    fit = sfh.invert(mock, priors=priors | {"calibration": Prior(sigma=0.1, xi=0.3, log=False)})
    samples = sfh.sample(fit, chains=2, draws=500, progress=False)
    assert samples.r_hat < 1.05 and samples.ess > 300
    draws = samples.calibration.values.reshape(1000, -1)
    assert np.abs((draws.mean(axis=0) - fit.calibration) / fit.calibration_std).max() < 0.17
    np.testing.assert_allclose(draws.std(axis=0), fit.calibration_std, rtol=0.12)


def test_a_small_curved_problem_agrees_with_emcee():
    import emcee

    mock = sfh.mock_spectrum(truth={"alpha": "starburst"}, resolving_power=8, snr=6)
    priors = {
        "alpha": Prior(sigma=3, xi=3.0),
        "ebv": Prior(sigma=0),
        "metallicity": Prior(mean=0.02, sigma=0),
    }
    fit = sfh.invert(mock, priors=priors)
    problem, rng = problem_of(fit, None), np.random.default_rng(0)
    best = solver.minimise(problem, solver.evaluate(problem, np.zeros(problem.size)))
    walkers = emcee.EnsembleSampler(
        32,
        problem.size,
        lambda z: -solver.evaluate(problem, z).objective / 2,
        moves=emcee.moves.DEMove(),
    )
    state = emcee.State(
        best.z + 0.05 * rng.normal(size=(32, problem.size)),
        random_state=np.random.RandomState(0).get_state(),
    )
    walkers.run_mcmc(state, 2500)
    theirs = (problem.centre + walkers.get_chain(discard=500, flat=True) @ problem.factor.T)[
        :, :42:10
    ]
    ours = sfh.sample(fit, chains=4, draws=300, progress=False).alpha.values.reshape(1200, 42)[
        :, ::10
    ]
    quantiles = [
        np.quantile(draws, [0.16, 0.5, 0.84], axis=0) / theirs.std(axis=0)
        for draws in (ours, theirs)
    ]
    np.testing.assert_allclose(*quantiles, atol=0.22)
    # The problem is curved enough to tell the two apart from the linearisation.
    linearised = (fit.alpha.values + np.outer([-1, 0, 1], fit.alpha_std))[:, ::10] / theirs.std(
        axis=0
    )
    assert np.abs(linearised - quantiles[1]).max() > 0.35


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_takes_the_draws_and_agrees_on_the_diagnostics(fit, tmp_path):
    import arviz

    seen = []
    with pytest.warns(sfh.AssumptionWarning, match="more draws"):
        samples = sfh.sample(
            fit, chains=2, draws=20, warmup=10, progress=lambda *step: seen.append(step)
        )
    assert seen[-1] == (60, 60) and samples.alpha.dims == ("chain", "draw", "log_age")
    assert arviz.rhat(samples).alpha.max().item() == pytest.approx(samples.alpha.r_hat)
    assert samples.identical(sfh.sample(fit, chains=2, draws=20, warmup=10, progress=False))
    sfh.save(samples, tmp_path / "samples.nc")

    rng, series = np.random.default_rng(0), np.zeros((4, 2000))
    for i in range(1, 2000):
        series[:, i] = 0.8 * series[:, i - 1] + rng.normal(size=4)
    assert chains.effective_size(series) == pytest.approx(arviz.ess(series), rel=0.03)
    assert chains.effective_size(series) == pytest.approx(8000 * 0.2 / 1.8, rel=0.2)


def test_sampling_keeps_the_fits_clipping_and_rescaling(mock):
    spiked = mock.assign(error=mock.error / 3).copy(deep=True)
    spiked.flux[100] *= 3
    fit = sfh.invert(spiked, clip=4, rescale_errors=True)
    problem = problem_of(fit, None)
    best = solver.minimise(problem, solver.evaluate(problem, np.zeros(problem.size)))
    assert best.objective == pytest.approx(fit.objective.item(), abs=1e-3)
