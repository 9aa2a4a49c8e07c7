import numpy as np
import pytest
from support.gas import with_gas

import sfhwidgets as sfh
from sfhwidgets import Prior
from sfhwidgets.model import curves


def optical_depth(log_age, **dust):
    """Of the stars of one age, from mocks with and without the dust."""
    burst = {"alpha": lambda u: np.where(np.isclose(u, log_age), 0.0, -80.0)}
    common = {"dust": "birth-clouds", "windows": [(1300, 20000)], "noise": False}
    dusty, clear = (sfh.mock_spectrum(truth=burst | d, **common) for d in (dust, {"ebv": 0.0}))
    return np.log(clear.flux / dusty.flux)


@pytest.mark.parametrize(("log_age", "inside"), [(6.5, 1), (7.0, 0.5), (7.1, 0), (9.0, 0)])
def test_it_is_the_sum_of_two_power_laws(log_age, inside):
    tau = optical_depth(log_age, ebv=0.2, birth_cloud_ratio=2.0, dust_slope=0.7, dust_bump=0.0)
    x, tau_v = tau.wavelength / 5500, 0.2 * 4.05 / 1.0857
    np.testing.assert_allclose(tau, tau_v * (x**-0.7 + inside * 2 * x**-1.3), rtol=1e-3)


def test_a_bump_of_one_is_about_the_milky_ways():
    plain, bumpy = (optical_depth(8.0, ebv=0.2, dust_bump=bump) for bump in (0.0, 1.0))
    at = np.array([1750.0, 2175, 2750])
    ours = (bumpy - plain).interp(wavelength=at).values / plain.interp(wavelength=5500).item()
    theirs = curves.milky_way(at) / 3.1
    peak = [tau[1] - np.interp(-1 / at[1], -1 / at[::2], tau[::2]) for tau in (ours, theirs)]
    assert peak[0] == pytest.approx(peak[1], rel=0.25)


def test_the_slope_and_the_bump_are_recovered():
    truth = {"ebv": 0.25, "dust_slope": 0.8, "dust_bump": 0.6}
    mock = sfh.mock_spectrum(dust="birth-clouds", truth=truth, windows=[(1250, 22000)], snr=50)
    fit = sfh.invert(mock)
    for name, prior_sigma in (("dust_slope", 0.2), ("dust_bump", 0.15)):
        assert abs(fit[name] - truth[name]) < 2.5 * fit[f"{name}_std"] < 2.5 * prior_sigma


def test_it_was_the_default_where_the_data_show_the_young_stars_dust(mock):
    def chosen(spectrum, defaults=5):
        return sfh.Inversion(spectrum, defaults=defaults).options.dust

    clean, lined = with_gas({"alpha": "constant"})
    assert chosen(clean) == chosen(sfh.load_example("manga-old")) == "calzetti"
    told = sfh.with_lines(clean, {"Halpha": (1e-14, 1e-15)}), sfh.with_infrared(clean, 1e10)
    assert {chosen(spectrum) for spectrum in (mock, lined, *told)} == {"birth-clouds"}
    assert chosen(mock, defaults=2) == "calzetti"


def test_a_program_that_fixes_ebv_still_gets_no_dust():
    spectrum = with_gas({"alpha": "constant", "ebv": 0.0})[1]
    fit = sfh.invert(spectrum, dust="birth-clouds", priors={"ebv": Prior(mean=0, sigma=0)})
    assert fit.a_v == 0 and fit.ebv.dims == ("log_age",) and fit.converged


def test_the_bump_is_fitted_only_where_it_is_covered_and_can_be_left_out(mock):
    assert "dust_bump" not in sfh.invert(mock, dust="birth-clouds").attrs["free"]
    wide = sfh.mock_spectrum(dust="birth-clouds", windows=[(1500, 6000)])
    assert sfh.invert(wide, priors={"dust_bump": Prior(mean=0, sigma=0)}).dust_bump == 0
