"""The light that dust absorbs, as a result and as a datum."""

import astropy.units as u
import numpy as np
import pytest
from support import atlas

import sfhwidgets as sfh
from sfhwidgets import Prior
from sfhwidgets.model import curves
from sfhwidgets.model.dust import DUST_MODELS
from sfhwidgets.spectra.infrared import typed_infrared


def told(mock, times=1.0, **options):
    luminosity = times * mock.absorbed_luminosity_true.item()
    return sfh.with_infrared(mock, luminosity, 0.05 * luminosity, **options)


def miss(fit, name):
    """In dex."""
    return float(np.log10(fit[name] / fit[f"{name}_true"]))


@pytest.mark.parametrize("redshift", [0.0, 4.0])
def test_it_is_the_integral_over_the_basis_of_what_the_dust_stops(redshift):
    truth = {"ebv": 0.2, "metallicity": 0.02}
    mock = sfh.mock_spectrum("bc03", truth=truth, star_to_gas_dust=0.5, redshift=redshift)
    basis = sfh.load_basis("bc03").sel(metallicity=0.02, wavelength=slice(912, None))
    stars, lines = (
        (basis[name] * mock.mass_formed_true).sum("log_age")
        for name in ("luminosity", "line_luminosity")
    )
    stopped = 1 - 10 ** (-0.4 * 0.2 * curves.calzetti(stars.wavelength.values))
    of_lines = 1 - 10 ** (-0.4 * 0.4 * curves.calzetti(lines.line_wavelength.values))
    wanted = (stars * stopped).integrate("wavelength") + (lines * of_lines).sum()
    assert mock.absorbed_luminosity_true.item() == pytest.approx(wanted.item(), rel=0.005)


def test_a_free_law_goes_on_into_the_uv_like_calzettis():
    optical = {"windows": [(3700, 7000)]}
    law = {"tau": lambda wavelength: 0.921 * 0.2 * curves.calzetti(wavelength)}
    free = sfh.mock_spectrum(dust="free", truth=law, **optical)
    screen = sfh.mock_spectrum(truth={"ebv": 0.2}, **optical)
    assert free.absorbed_luminosity_true / screen.absorbed_luminosity_true == pytest.approx(1, 0.01)


def test_without_dust_it_is_nil_and_without_the_uv_unknown(mock):
    assert sfh.invert(mock, dust="none").absorbed_luminosity == 0
    optical = sfh.load_basis("bc03").sel(wavelength=slice(3000, 9000))
    fit = sfh.invert(mock, optical)
    assert np.isnan(fit.absorbed_luminosity) and "not known with this basis" in sfh.summary(fit)
    with pytest.raises(ValueError, match="needs a basis that spans"):
        sfh.invert(told(mock), optical)


@pytest.mark.parametrize("dust", [name for name in DUST_MODELS if name != "none"])
def test_the_datum_fits_and_narrows_the_result_under_each_dust_model(dust):
    mock = sfh.mock_spectrum(dust=dust, windows=[(3700, 7000)])
    blind, fit = (sfh.invert(data, dust=dust) for data in (mock, told(mock)))
    assert abs(miss(fit, "absorbed_luminosity")) < 0.02 and not fit.attrs["flags"]
    assert fit.absorbed_luminosity_std < min(
        blind.absorbed_luminosity_std, 1.05 * fit.infrared_error
    )
    assert fit.model_infrared_luminosity.item() == pytest.approx(fit.absorbed_luminosity.item())


def test_it_recovers_a_grey_offset():
    mock = sfh.mock_spectrum(dust="free", truth={"tau": lambda w: 1 + 0.14 * curves.calzetti(w)})
    blind, fit = (sfh.invert(data, dust="free") for data in (mock, told(mock)))
    assert miss(blind, "sfr_10myr") < -0.35 and blind.a_v < mock.a_v_true - 0.8
    assert (
        abs(miss(fit, "sfr_10myr")) < 0.15 and abs(fit.a_v - mock.a_v_true) < 2 * fit.a_v_std < 0.3
    )
    assert fit.tau.interp(tau_wavelength=22000) > 0.7 and np.ptp(fit.tau_prior_sigma.values) == 0


def test_it_recovers_a_buried_burst():
    """The mock's dust is not of the form that is fitted."""
    buried = {"alpha": "starburst", "ebv": lambda log_age: np.where(log_age < 7, 1.5, 0.1)}
    mock = sfh.mock_spectrum(truth=buried)
    # The search for a second minimum finds the burst too. Without it, only the infrared does.
    options = {"dust": "birth-clouds", "second_minimum": False}
    blind, fit = (sfh.invert(data, **options) for data in (mock, told(mock)))
    assert miss(blind, "sfr_10myr") < -0.8 and abs(miss(fit, "sfr_10myr")) < 0.15


def test_a_limit_acts_only_from_above(mock):
    plain = sfh.invert(mock, model_error=1)
    loose, tight = (sfh.invert(told(mock, f, limit=True), model_error=1) for f in (30, 0.4))
    assert loose.absorbed_luminosity.item() == pytest.approx(
        plain.absorbed_luminosity.item(), rel=0.02
    )
    assert tight.absorbed_luminosity < 0.85 * plain.absorbed_luminosity
    assert "Infrared observed       < " in sfh.summary(tight)


def test_the_allowance_for_geometry_is_a_prior_that_scales_with_the_model_error(mock):
    sigmas = [sfh.default_priors(told(mock), model_error=m)["infrared_scale"].sigma for m in (0, 2)]
    np.testing.assert_allclose(sigmas, [0, 0.2 * np.log(10)], rtol=0.01)
    sfh.invert(mock, priors={"infrared_scale": Prior(sigma=0.5)})  # A catalogue's may lack it.


def test_a_luminosity_that_no_dust_can_give_is_flagged(mock):
    fit = sfh.invert(told(mock, 300), model_error=1, priors={"ebv": Prior(sigma=0)})
    assert "energy_balance" in fit.attrs["flag_codes"] and "upper limit" in fit.attrs["flags"]


def test_units_removal_and_saving(mock, tmp_path):
    given = sfh.with_infrared(mock, 3.828e43 * u.erg / u.s, 3.828e35 * u.W)
    np.testing.assert_allclose([given.infrared_luminosity, given.infrared_error], [[1e10], [1e9]])
    assert "infrared" not in sfh.with_infrared(given, None).dims
    assert "infrared" in sfh.rebin(sfh.mask(given, exclude=[(5000, 5100)]), 50).dims
    sfh.save(fit := sfh.invert(given, model_error=1), tmp_path / "fit.nc")
    saved = sfh.load(tmp_path / "fit.nc")
    np.testing.assert_allclose(sfh.invert(saved, **sfh.fit_settings(saved)).alpha, fit.alpha)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((10.3, 0.1), "logarithm"), ((1e10, 0.1), "fraction"), ((4e43, 4e42), "erg/s"),
        ((1e10, 0), "positive"), ((-1e9,), "positive"), ((np.nan, 1), "finite"),
        (([1e9, 2e9], 1e8), "one finite number"), ((3 * u.Jy, 1 * u.Jy), "give it in solLum"),
    ],
)  # fmt: skip
def test_bad_luminosities_are_refused(mock, arguments, said):
    with pytest.raises(ValueError, match=said):
        sfh.with_infrared(mock, *arguments)


def test_it_needs_a_distance_and_a_flux_scale(mock):
    for attrs, said in (({"distance_mpc": np.nan}, "distance"), ({"calibrated": 0}, "photometry")):
        with pytest.raises(ValueError, match=said):
            sfh.invert(told(mock).assign_attrs(attrs))


@pytest.mark.parametrize(
    "text", ["3e10 4e9", "3e10±4e9", "3e10 +/- 4e9", "3e10,4e9", "3e+10, 4e+09", "3,0e10 +- 4e9"]
)
def test_it_can_be_typed(text):
    assert typed_infrared(text) == {"luminosity": 3e10, "error": 4e9}
    assert typed_infrared(f"< {text}")["limit"]


@pytest.mark.parametrize("name", ["NGC_3049", "NGC_2798", "NGC_7331"])
def test_real_galaxies_absorb_what_herschel_sees(real, name):
    row = atlas.named(name)
    blind, fit = (sfh.invert(make(row)) for make in (atlas.with_bands, atlas.with_herschel))
    assert blind.attrs["dust"] == "flexible"
    assert abs(np.log10(blind.absorbed_luminosity) - float(row["log_l_ir"])) < 0.3
    assert abs(np.log10(fit.absorbed_luminosity) - float(row["log_l_ir"])) < 0.1
    assert "energy_balance" not in fit.attrs["flag_codes"]


def test_in_a_catalogue(tmp_path):
    mock = sfh.mock_spectrum(bands=["galex-nuv", "twomass-Ks"])
    sfh.save(mock.drop_dims(["band", "filter_point"]), tmp_path / "a.nc")
    nuv, ks = (mock.band_flux * mock.band_wavelength**2 / 2.998e18 * 1e26).values
    light = mock.absorbed_luminosity_true.item()
    (listed := tmp_path / "list.csv").write_text(
        "path,infrared_luminosity,infrared_error,galex-nuv,galex-nuv_error,2MASS_Ks,2MASS_Ks_error\n"
        f"a.nc,{light},{light / 50},{nuv},{nuv / 25},{ks},{ks / 25}\n"
        f"a.nc,<{light / 3},,<{5 * nuv},,,\na.nc,,,,,,\na.nc,many,,,,,\na.nc,10.2,0.1,,,,\n"
    )
    results = sfh.invert_many(
        listed, band_unit="mJy", workers=1, progress=False, model_error=1, dust="calzetti"
    )
    assert "ignored" not in results.attrs["notices"]
    absorbed, error = (results[f"absorbed_luminosity{s}"].values / light for s in ("", "_std"))
    assert abs(absorbed[0] - 1) < 0.15 and error[0] < error[2] and absorbed[1] < 0.8 * absorbed[2]
    assert "one finite number" in results.failure[3].item()
    assert "logarithm" in results.failure[4].item()
    explorer = sfh.Explorer(results)
    assert explorer.posterior.absorbed_luminosity / light == pytest.approx(absorbed[0])
    assert explorer.posterior.sizes["band"] == 2
    explorer.close()
    assert "band_unit" in sfh.invert_many(listed, workers=1, progress=False).attrs["notices"]


def test_a_limit_as_text_and_a_model_without_dust(mock):
    assert sfh.with_infrared(mock, "<1e10").infrared_is_limit.item()
    fit = sfh.invert(sfh.with_infrared(mock, 1e10), dust="none")
    assert "can absorb 0. The model has no dust" in fit.attrs["flags"]
