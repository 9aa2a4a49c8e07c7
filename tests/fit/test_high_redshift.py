"""The IGM, and spectra so coarse that their lines blend."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.prism import prism_mock

import sfhwidgets as sfh
from sfhwidgets.model import igm


@pytest.mark.parametrize(
    ("redshift", "wanted"),
    [  # At rest 850, 940, 1000 and 1100 Å, from the closed forms as eazy 0.8.7 evaluates them.
        (1, [0.842, 0.953, 0.9587, 0.9656]),
        (3, [0.3354, 0.7263, 0.7419, 0.7579]),
        (5, [0.011, 0.2371, 0.2582, 0.2895]),
        (6, [0.0001, 0.0554, 0.0681, 0.0709]),
    ],
)
def test_the_transmission_is_inoues(redshift, wanted):
    found = igm.transmission(np.array([850.0, 940, 1000, 1100, 1220]), redshift)
    np.testing.assert_allclose(found, [*wanted, 1], atol=0.002)


@given(st.floats(0, 20), st.floats(0.01, 3))
def test_a_more_distant_galaxy_is_never_seen_more_clearly(redshift, further):
    rest = np.linspace(800, 1250, 40)
    near, far = (igm.transmission(rest, z) for z in (redshift, redshift + further))
    assert (far >= 0).all() and (far <= near + 1e-9).all() and (near <= 1).all()


def test_the_forest_is_fitted_and_no_longer_cut():
    mock = sfh.mock_spectrum(redshift=4, windows=[(950, 2000)])
    forest = mock.wavelength < 5 * 1200
    fit = sfh.invert(mock)
    assert fit.good[forest].all() and abs(fit.chi2_reduced - 1) < 0.25
    before = sfh.invert(mock, defaults=2)
    assert not before.good[forest].any()
    ratio = (fit.model_flux / before.model_flux).sel(wavelength=5 * 1100, method="nearest")
    assert ratio.item() == pytest.approx(0.5315, abs=0.04)


def test_a_patchy_forest_is_not_taken_for_a_misfit():
    mock = sfh.mock_spectrum(redshift=3, windows=[(1040, 1700)], resolving_power=1500, snr=50)
    passed = igm.transmission(mock.wavelength.values / 4, 3)
    clear = np.random.default_rng(0).binomial(2, passed) / 2
    fit = sfh.invert(mock.assign(flux=mock.flux * clear / passed), model_error=1)
    assert not fit.attrs["flags"] and fit.clipped.sum() < 5


def test_a_dropout_band_is_fitted_across_the_lyman_limit():
    bands = ["wfc3_uvis_f336w", "acs_wfc_f435w", "acs_wfc_f814w", "jwst_f200w", "spitzer_irac_ch2"]
    mock = sfh.mock_spectrum(redshift=3.9, windows=[], bands=bands)
    assert mock.band.values.tolist() == bands[1:]
    per_hertz = (mock.band_flux * mock.band_wavelength**2).values
    assert 0.02 < per_hertz[0] / per_hertz[1] < 0.3


@pytest.mark.parametrize(
    ("history", "redshift", "gas"),
    [("constant", 3, {}), ("rising", 6, {"oxygen": 6, "nitrogen": 0.03, "sharper": 1.5})],
)
def test_a_prism_keeps_its_break_and_gives_its_lines(history, redshift, gas):
    spectrum, truth = prism_mock({"alpha": history, "ebv": 0.1}, redshift, **gas)
    fit = sfh.invert(spectrum)
    at_break = slice(3700 * (1 + redshift), 4400 * (1 + redshift))
    assert spectrum.good.sel(wavelength=at_break).mean() < 0.2
    assert (fit.good & ~fit.clipped).sel(wavelength=at_break).all()
    assert not fit.attrs["flags"] and not fit.line_is_limit.any()
    assert (fit.residual[fit.good] ** 2).mean() < 1.3  # So the lines are in `model_flux`.
    assert ("sharper" in fit.attrs["notices"]) == ("sharper" in gas)
    for name in ("Halpha", "Hbeta"):
        flux, error = sfh.measure_lines(fit)[name]
        assert abs(flux - truth.line_flux.sel(line=name)) < 2 * error
        # The link also knows that young stars make little [N II].
        flux, error = (fit[key].sel(line=name) for key in ("line_flux", "line_error"))
        assert abs(flux - truth.line_flux.sel(line=name)) < 2 * error
        assert error < (0.2 if name == "Halpha" else 0.6) * flux
    for name in ("total_mass_formed", "sfr_10myr"):
        assert abs(np.log(fit[name] / truth[f"{name}_true"])) < 2 * fit[f"{name}_std"] / fit[name]
    again = sfh.invert(fit, **sfh.fit_settings(fit))
    np.testing.assert_allclose(again.alpha, fit.alpha, atol=1e-6)


def test_a_dead_galaxy_in_a_prism_has_limits_and_a_better_age():
    spectrum, truth = prism_mock({"alpha": "post-starburst", "ebv": 0.1}, 3.5)
    fit = sfh.invert(spectrum)
    assert fit.line_is_limit.all() and "sharper" not in fit.attrs["notices"]
    assert abs(fit.log_age_light - truth.log_age_light_true) < 2 * fit.log_age_light_std < 0.2
    ranked = sfh.compare_dust(spectrum, models=["calzetti", "birth-clouds"])
    np.testing.assert_allclose(ranked.chi2_reduced, fit.chi2_reduced, rtol=0.05)


def test_the_rubies_galaxy(real):
    fit = sfh.invert(sfh.read_spectrum(next(real.glob("surveys/rubies*")), redshift=3.548))
    assert fit.chi2_reduced < 1.3 and fit.n_fitted > 450
    assert fit.attrs["flag_codes"] == "odd_dust"  # No stars have so deep a break.
