"""The templates' error: when it is on, how large it is, and what it reaches."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sfhwidgets as sfh
from sfhwidgets.core import solver
from sfhwidgets.sampling.draws import problem_of

SHARP = {"windows": [(3800, 6800)], "resolving_power": 2000, "snr": 100, "truth": {"ebv": 0.1}}


def test_it_is_off_only_for_a_mock_of_the_same_basis(mock, fit):
    assert fit.model_error_fine == 0 and not fit.model_flux_error.any()
    assert sfh.invert(mock, "popstar").model_error_fine >= 0.015
    once, twice = (sfh.invert(mock, model_error=multiple) for multiple in (1, 2))
    assert (twice.model_flux_error == 2 * once.model_flux_error).all()
    assert fit.alpha_dof > once.alpha_dof > twice.alpha_dof
    with pytest.raises(ValueError, match="multiple of the default"):
        sfh.invert(mock, model_error=-1)


def test_the_evidence_finds_the_size_of_a_flaw_that_was_put_in():
    mock, rng = sfh.mock_spectrum(**SHARP), np.random.default_rng(0)
    x = np.log(mock.wavelength.values)
    flaw = np.linalg.cholesky(np.exp(-np.abs(np.subtract.outer(x, x)) / 0.008)) @ rng.normal(
        size=x.size
    )
    assert sfh.invert(mock, model_error=1).model_error_raised == 1
    flawed = sfh.invert(mock.assign(flux=mock.flux * (1 + 0.04 * flaw)), model_error=1)
    assert flawed.model_error_fine == pytest.approx(0.04, rel=0.15)
    assert "as the data require" in sfh.summary(flawed)


def test_errors_that_are_too_small_are_not_blamed_on_the_templates():
    mock = sfh.mock_spectrum(**SHARP | {"snr": 10})
    spectrum = mock.assign(error=mock.error / 3)
    fit = sfh.invert(spectrum, model_error=1)
    assert fit.model_error_raised < 1.3 and "rescale_errors=True" in fit.attrs["flags"]
    mended = sfh.invert(spectrum, model_error=1, rescale_errors=True)
    assert not mended.attrs["flags"] and mended.error_scale == pytest.approx(3, rel=0.07)


def test_lines_and_bands_have_their_own():
    mock = sfh.mock_spectrum(lines=["Ha", "Hb"], bands=["sdss2010-g"], snr=100)
    brighter = mock.assign(line_flux=mock.line_flux * 10**0.2)
    fit = sfh.invert(brighter, model_error=1, dust="calzetti")
    assert abs(fit.sfr_10myr - fit.sfr_10myr_true) < 1.5 * fit.sfr_10myr_std
    np.testing.assert_allclose(fit.model_line_flux, fit.line_flux, rtol=0.01)
    assert sfh.invert(brighter).line_scale_std == 0
    bands = sfh.mock_spectrum(windows=[], bands=[f"sdss2010-{b}" for b in "ugriz"], snr=1000)
    exact, allowed = (sfh.invert(bands, model_error=multiple) for multiple in (0, 1))
    assert np.trace(allowed.kernel) < np.trace(exact.kernel) - 1


def test_sampling_has_the_fits_own_likelihood():
    fit = sfh.invert(sfh.load_example("manga-old"))
    problem = problem_of(fit, None)
    values = {name: np.atleast_1d(fit[name].values) for name in problem.free}
    best = solver.minimise(problem, solver.evaluate(problem, problem.start_near(values)))
    assert best.objective == pytest.approx(fit.objective.item(), abs=1e-2)


@settings(max_examples=10)
@given(st.sets(st.integers(0, 266), min_size=1, max_size=4), st.sampled_from([0.1, 3.0, 50.0]))
def test_a_few_wild_pixels_do_not_move_a_fit(mock, places, factor):
    wild = np.isin(np.arange(267), list(places))
    scale = np.where(wild, factor, 1)
    # As with M67, a low pixel's error is low too, which gives it great weight.
    spoilt = sfh.invert(
        mock.assign(flux=mock.flux * scale, error=mock.error * np.minimum(scale, 1))
    )
    without = sfh.invert(mock.assign(good=mock.good & ~wild))
    np.testing.assert_array_equal(spoilt.clipped, wild)
    assert np.abs((spoilt.alpha - without.alpha) / without.alpha_std).max() < 0.05


def test_wild_pixels_can_be_kept(mock):
    spiked = mock.copy(deep=True)
    spiked.flux[100] *= 3
    with pytest.warns(sfh.AssumptionWarning, match="1 outlying pixel"):
        sfh.invert(spiked)
    assert not sfh.invert(spiked, clip=np.inf).clipped.any()
