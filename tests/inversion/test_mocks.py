"""Convergence and honest errors, over many mocks drawn from the priors."""

from itertools import cycle

import numpy as np
import pytest
from support.coverage import distances, share_within

import sfhwidgets as sfh
from sfhwidgets.model.dust import DUST_MODELS

PRIORS = {"alpha": sfh.Prior(mean=0.0)}


def test_200_mocks_converge_and_their_bands_cover():
    """The dust models take turns. The benchmark `coverage` measures each on its own."""
    misses, chi2, disagreements = [], [], 0
    for seed, dust in zip(range(200), cycle(DUST_MODELS)):
        inversion = sfh.Inversion(
            sfh.mock_spectrum(draw_from=PRIORS, dust=dust, seed=seed), dust=dust
        )
        cold = inversion.solve(PRIORS)
        assert cold.converged, seed
        misses.append(distances(cold)["alpha"])
        chi2.append(cold.chi2_reduced.item())
        if seed < 50:
            elsewhere = inversion.solve({"alpha": sfh.Prior(mean=0.0, xi=0.6)}, start=cold)
            warm = inversion.solve(PRIORS, start=elsewhere)
            assert warm.converged, seed
            # They may differ only by being two minima, which then differ in height too.
            if np.abs(warm.alpha - cold.alpha).max() > 0.01:
                assert abs(warm.objective - cold.objective) > 0.01, seed
                disagreements += 1
    assert disagreements <= 2
    assert np.mean(chi2) == pytest.approx(1 - 8 / 267, abs=0.02)  # The fit takes some 8 of 267.

    def covers(error_scale):
        """Chance moves the shares by 0.01. The true tail is longer than a Gaussian's."""
        one, two = share_within(np.concatenate(misses) / error_scale, [0.68, 0.95])
        return 0.65 < one < 0.71 and 0.90 < two < 0.96

    assert covers(1) and not covers(0.85) and not covers(1.15)


def test_mocks_are_seeded_and_carry_their_truth():
    one, again, other = (sfh.mock_spectrum(draw_from={}, seed=seed) for seed in (1, 1, 2))
    assert one.identical(again) and not one.alpha_true.equals(other.alpha_true)
    np.testing.assert_array_equal(sfh.invert(one).alpha_true, one.alpha_true)
    assert (sfh.mock_spectrum(draw_from={}, truth={"ebv": 0.3}).ebv_true == 0.3).all()
    with pytest.raises(ValueError, match="quenched"):
        sfh.mock_spectrum(truth={"alpha": "bursty"})


def test_draws_have_the_priors_covariance(mock):
    block = sfh.Inversion(mock).problem({"alpha": sfh.Prior(sigma=1.5, xi=0.4)}).blocks["alpha"]
    rng, u = np.random.default_rng(0), block.unknown.axis.points
    measured = np.cov([block.draw(rng) for _ in range(5000)], rowvar=False)
    np.testing.assert_allclose(
        measured, 1.5**2 * np.exp(-((np.subtract.outer(u, u) / 0.4) ** 2)), atol=0.2
    )


def test_a_second_minimum_is_found_and_flagged(two_minima):
    inversion = sfh.Inversion(two_minima[0], **two_minima[1])
    cold = inversion.solve()
    rival = inversion.solve(start=inversion.solve({"alpha": sfh.Prior(xi=0.6)}))
    gap = (rival.objective - cold.objective).item()
    assert rival.converged and np.abs(rival.alpha - cold.alpha).max() > 1
    assert f"second minimum, worse by {gap:.1f}" in inversion.solve(starts=8).attrs["flags"]
    assert not sfh.invert(
        sfh.mock_spectrum(), priors={"alpha": sfh.Prior(sigma=0.5)}, starts=8
    ).attrs["flags"]
