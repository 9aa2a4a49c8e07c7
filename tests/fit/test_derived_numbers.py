"""t50, t90, the specific SFR and the mass-to-light ratio, against their definitions."""

import numpy as np
import pytest
from sedpy.observate import Filter

import sfhwidgets as sfh
from sfhwidgets.fit import v_band
from sfhwidgets.fit.derived import Derived
from sfhwidgets.model.galaxy import Galaxy
from sfhwidgets.sampling.draws import problem_of
from sfhwidgets.spectra.filters import filter_curve

NEW = ("t50", "t90", "ssfr_100myr", "mass_to_light")


def test_a_constant_history_forms_its_mass_evenly():
    mock = sfh.mock_spectrum(truth={"alpha": "constant"}, redshift=1.0)
    span = (mock.total_mass_formed_true / mock.sfr_true[0]).item() / 1e9
    assert mock.t50_true.item() == pytest.approx(0.5 * span)
    assert mock.t90_true.item() == pytest.approx(0.1 * span)
    rate = mock.sfr_true[0] / mock.total_mass_surviving_true
    assert mock.ssfr_100myr_true.item() == pytest.approx(rate.item())


def test_lookback_times_and_their_errors_are_those_of_the_cumulative_mass(fit):
    edges = np.r_[fit.age_lower[0], fit.age_upper] / 1e9

    def lookback(mass, share):
        return np.interp(1 - share, np.r_[0, np.cumsum(mass)] / mass.sum(), edges)

    # A tenth of the errors, so that what is tested does not depend on how wide the priors are.
    size, rng = fit.log_age.size, np.random.default_rng(0)
    steps = 0.1 * rng.multivariate_normal(np.zeros(size), fit.covariance[:size, :size], 1000)
    for name, share in (("t50", 0.5), ("t90", 0.9)):
        assert fit[name].item() == pytest.approx(lookback(fit.mass_formed.values, share))
        drawn = [lookback(fit.mass_formed.values * np.exp(step), share) for step in steps]
        assert 10 * np.std(drawn) == pytest.approx(fit[f"{name}_std"].item(), rel=0.2)


def test_the_filter_and_the_sun_are_those_of_the_libraries():
    np.testing.assert_array_equal(filter_curve("bessell-V"), (v_band.WAVELENGTH, v_band.RESPONSE))
    assert Filter("bessell_V").solar_ab_mag == pytest.approx(v_band.SOLAR_MAGNITUDE, abs=0.005)


def test_mass_to_light_is_that_of_bruzual_and_charlots_table(real):
    folder = real / "bc03-salpeter"
    galaxy = Galaxy(sfh.load_basis(folder), 0.0, 10.0, foreground_ebv=0.5)
    table = np.loadtxt(folder / "bc2003_lr_m62_salp_ssp.4color")
    ages, solar = galaxy.ages.points, np.full(galaxy.duration.size, 0.02)
    formed = galaxy.duration / v_band.v_luminosity(galaxy).at(solar)[:, 0]
    theirs = np.interp(ages, table[:, 0], table[:, 5] / table[:, 6])  # M*/Lv over M*
    # Their V filter and their Sun differ from ours by a few hundredths of a magnitude.
    np.testing.assert_allclose(formed[ages >= 8], theirs[ages >= 8], rtol=0.05)


def test_dust_and_distance_leave_them_alone(mock, fit):
    model = problem_of(fit, None).model
    values = {name: np.atleast_1d(fit[name].values) for name in model.unknowns}
    dusty = Derived(model, values | {"ebv": values["ebv"] + 1}).totals
    relative = sfh.invert(mock.assign_attrs(distance_mpc=np.nan))
    assert relative.sfr.units == "relative"
    for name in NEW:
        assert dusty[name] == pytest.approx(fit[name].item())
        assert relative[name].units == fit[name].units
        assert abs(relative[name] - fit[name]) < 0.1 * fit[f"{name}_std"]


def test_a_basis_without_the_v_band_has_no_mass_to_light(bc03):
    blue = bc03.sel(wavelength=slice(None, 6000))
    mock = sfh.mock_spectrum(blue, windows=[(3500, 5500)])
    assert np.isnan(mock.mass_to_light_true) and np.isfinite(mock.ssfr_100myr_true)


def test_the_specific_sfr_is_a_limit_where_the_sfr_is(fit):
    dead = sfh.invert(sfh.mock_spectrum(truth={"alpha": "quenched"}, windows=[(3700, 7000)]))
    limit = (dead.sfr_100myr_limit / dead.total_mass_surviving).item()
    assert dead.ssfr_100myr_limit.item() == pytest.approx(limit)
    assert f"< {limit:.2g} 1/yr" in sfh.summary(dead)
    assert np.isnan(fit.ssfr_100myr_limit)
