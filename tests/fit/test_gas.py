"""Fitting or masking the gas's lines, and linking them to the young stars."""

import numpy as np
import pytest
from support.gas import SURVEY, at_resolution, with_gas

import sfhwidgets as sfh

FORMING = {"alpha": "constant", "ebv": 0.1, "velocity_dispersion": 90}
DEAD = {"alpha": "quenched", "ebv": 0.05}


def is_fitted(fit, rest):
    at = fit.sel(wavelength=rest * 1.05, method="nearest")
    return bool(at.good & ~at.clipped)


def as_real(mock):
    """Through the reader, so that nothing tells that it is a mock."""
    return sfh.spectrum_from_arrays(mock.wavelength, mock.flux, mock.error, redshift=0.05)


@pytest.mark.parametrize(
    ("history", "width"), [("constant", 80), ("starburst", 60), ("starburst", 220)]
)
def test_lines_move_neither_the_sfr_nor_the_dispersion(history, width):
    clean, lit = with_gas(FORMING | {"alpha": history}, width=width)
    before = sfh.invert(clean)
    for gas, use_lines in (("fit", "auto"), ("fit", False), ("mask", "auto")):
        after = sfh.invert(lit, gas=gas, use_lines=use_lines)
        assert abs(np.log10(after.sfr_10myr / before.sfr_10myr)) < 0.2
        assert abs(after.velocity_dispersion - before.velocity_dispersion) < 40
        assert is_fitted(after, 3836.5) == ("gas_flux" in after) == (gas == "fit")
        assert ("line" in after.dims) == bool(use_lines)


def test_star_formation_gives_data_and_an_agn_gives_limits():
    stars = sfh.invert(as_real(with_gas(FORMING)[1]))
    assert not stars.line_is_limit.any() and np.isnan(stars.sfr_10myr_limit)
    assert abs(stars.sfr_10myr - 1) < 2 * stars.sfr_10myr_std and not stars.attrs["flags"]
    agn = sfh.invert(as_real(with_gas(FORMING, nitrogen=1.0, oxygen=6.0, brighter=10)[1]))
    assert agn.line_is_limit.all() and "AGN" in agn.attrs["notices"] and agn.sfr_10myr < 2.5


def test_without_emission_the_cores_are_fitted_and_the_lines_are_limits():
    spectrum = as_real(sfh.mock_spectrum(truth=DEAD, **SURVEY))
    fit = sfh.invert(spectrum)
    assert all(is_fitted(fit, rest) for rest in (4102.9, 4341.7, 4862.7, 3836.5))
    assert not is_fitted(fit, 5894.6) and fit.line_is_limit.all()
    assert fit.sfr_10myr_limit < sfh.invert(spectrum, use_lines=False).sfr_10myr_limit
    np.testing.assert_allclose(sfh.invert(fit, **sfh.fit_settings(fit)).alpha, fit.alpha, atol=1e-9)


def test_a_users_mask_is_never_lifted():
    spectrum = as_real(sfh.mock_spectrum(truth=DEAD, **SURVEY))
    by_hand = spectrum.assign(good=spectrum.good & (spectrum.wavelength < 6000))
    fit = sfh.invert(sfh.mask(by_hand, exclude=[(4861, 4865)], frame="rest"))
    assert is_fitted(fit, 4341.7) and not is_fitted(fit, 4862.7)
    assert not fit.good.sel(wavelength=slice(6000, None)).any()
    assert fit.line.values.tolist() == ["Hdelta", "Hgamma"]


def test_a_masked_blend_is_a_limit_that_holds():
    lit = with_gas(FORMING)[1]
    resolved, blended = (sfh.invert(data, gas="mask") for data in (lit, sfh.rebin(lit, 100)))
    assert blended.line_is_limit.all() and "blended" in blended.attrs["notices"]
    ratio = blended.line_flux / resolved.line_flux
    assert ratio.item() == pytest.approx(1 + 0.2 * (1 + 1 / 2.96), rel=0.1)


def test_where_emission_was_subtracted_the_link_is_dropped():
    spectrum = as_real(with_gas(FORMING | {"alpha": "starburst"})[0])
    fit = sfh.invert(spectrum)
    assert "line" not in fit.dims and not fit.attrs["flags"]
    assert "link to the young stars is dropped" in fit.attrs["notices"]
    np.testing.assert_allclose(fit.alpha, sfh.invert(spectrum, use_lines=False).alpha, atol=1e-9)
    insisted = sfh.invert(spectrum, use_lines=True)
    assert insisted.attrs["flag_codes"] == "lines_disagree"
    assert "use_lines=False" in insisted.attrs["flags"]


def test_no_result_steps_with_the_resolution():
    agn = {"halpha_width": 20, "nitrogen": 1.0, "oxygen": 6.0}
    below, above = (sfh.invert(at_resolution(DEAD, power, **agn)[0]) for power in (299, 301))
    for fit in (below, above):
        assert fit.attrs["gas_class"] == "AGN" and fit.line_is_limit.all()
    assert abs(np.log10(below.sfr_10myr_limit / above.sfr_10myr_limit)) < 0.15


def test_where_an_agn_cannot_be_told_from_young_stars_the_errors_say_so():
    spectrum, truth = at_resolution(FORMING, 50, brighter=5, nitrogen=1.0, oxygen=6.0)
    fit = sfh.invert(spectrum)
    assert fit.attrs["gas_class"] == "unclassified" and "the chance that" in fit.attrs["notices"]
    assert fit.line_scale_prior_sigma > 0.7 and truth.sfr_10myr_true < fit.sfr_10myr_limit


def test_given_lines_come_first_and_insisting_on_none_is_refused(mock):
    given = sfh.with_lines(with_gas(FORMING)[1], {"Halpha": (2e-14, 1e-14)})
    assert sfh.invert(given).line_flux.values.tolist() == [2e-14]
    with pytest.raises(ValueError, match="with_lines"):
        sfh.invert(sfh.mask(mock, windows="paper-uv"), use_lines=True)
    with pytest.raises(ValueError, match="'fit' or 'mask'"):
        sfh.invert(mock, gas="subtract")
    with pytest.raises(ValueError, match="'auto', True or False"):
        sfh.invert(mock, use_lines="always")


def test_a_pixel_masked_by_hand_in_a_posterior_stays_masked():
    fit = sfh.invert(as_real(sfh.mock_spectrum(truth=DEAD, **SURVEY)))
    fit["good"][abs(fit.wavelength / 1.05 - 4102.9) < 3] = False
    assert not is_fitted(sfh.invert(fit), 4102.9)


def test_noise_at_hbeta_is_not_star_formation():
    spectrum = sfh.load_example("manga-blue")
    rest = spectrum.wavelength / (1 + spectrum.redshift)
    kept = (spectrum.wavelength > 4700) & (spectrum.wavelength < 7000) & (abs(rest - 6606) > 33)
    assert sfh.invert(spectrum.isel(wavelength=kept)).line_is_limit.all()


def test_the_first_defaults_keep_what_was_included_and_weak_lines_never_block_a_fit():
    spectrum = as_real(sfh.mock_spectrum(truth=DEAD, **SURVEY))
    included = sfh.mask(spectrum, include=[(4090, 4115)], frame="rest")
    fit = sfh.invert(included, defaults=1)
    assert is_fitted(fit, 4102.9) and is_fitted(fit, 3836.5) and not is_fitted(fit, 4341.7)
    assert sfh.invert(spectrum.sel(wavelength=slice(4470 * 1.05, 4475 * 1.05))).n_fitted == 5
