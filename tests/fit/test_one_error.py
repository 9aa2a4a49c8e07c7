"""Each number has one error, whose parts are on record; and the default dust holds the others."""

import numpy as np
import pytest
from support.gas import at_resolution, with_gas

import sfhwidgets as sfh
from sfhwidgets import Prior
from sfhwidgets.cli import main
from sfhwidgets.fit.derived import TOTALS

DEX = np.log(10)


@pytest.fixture(scope="module")
def realistic(mock):
    return sfh.invert(mock, model_error=1)


def part(fit, name, which):
    return fit.error_parts.sel(quantity=name, error_part=which).item()


def test_the_parts_add_up_also_with_a_rival(realistic, two_minima):
    rivalled = sfh.invert(two_minima[0], **two_minima[1], starts=8)
    assert part(rivalled, "log_age_light", "other minima") > 0
    for fit in (realistic, rivalled):
        whole = [fit[f"{name}_std"] for name in TOTALS]
        np.testing.assert_allclose(np.sqrt((fit.error_parts**2).sum("error_part")), whole)


def test_the_datas_part_is_the_scatter_of_fits_to_other_noise():
    """The truth is the prior's mean, so the prior's part adds nothing to the scatter."""
    truth = {"alpha": 0.0, "ebv": 0.2, "metallicity": 0.01}
    priors = {"alpha": Prior(mean=0, sigma=0.5), "ebv": Prior(mean=0.2, xi=np.inf)}
    mocks = (sfh.mock_spectrum(truth=truth, seed=n, resolving_power=60) for n in range(40))
    fits = [sfh.invert(m, dust="calzetti", priors=priors, first_pass=False) for m in mocks]
    for name in ("log_age_mass", "sfr_100myr"):
        scatter = np.std([fit[name] for fit in fits], ddof=1)
        assert scatter == pytest.approx(
            np.median([part(fit, name, "data") for fit in fits]), rel=0.25
        )
    assert np.std([fit.log_age_mass for fit in fits]) < 0.75 * fits[0].log_age_mass_std


def test_the_offsets_follow_the_model_error_and_spare_what_is_fixed(mock, fit, realistic):
    assert not fit.error_parts.sel(error_part="basis").any()  # Its models are exact.
    mass = realistic.total_mass_formed.item()
    assert part(realistic, "total_mass_formed", "basis") == pytest.approx(0.065 * DEX * mass)
    assert part(realistic, "t50", "basis") == pytest.approx(0.03 * DEX * realistic.t50.item())
    assert part(realistic, "ssfr_100myr", "basis") == 0 == part(realistic, "a_v", "basis")
    wide = sfh.invert(mock, model_error=2, priors={"metallicity": Prior(mean=0.02, sigma=0)})
    assert part(wide, "log_age_light", "basis") == pytest.approx(0.06)
    assert "[M/H], light-weighted   0\n" in sfh.summary(wide)


def test_samples_have_the_offsets_too(mock):
    """With the history all but fixed, they are nearly the whole error of the mass."""
    priors = {"alpha": Prior(mean=mock.alpha_true, sigma=0.01)}
    fit = sfh.invert(mock, dust="calzetti", priors=priors, model_error=1)
    draws = sfh.sample(fit, chains=4, draws=40, warmup=5, progress=False)
    assert np.log10(draws.total_mass_formed).std() == pytest.approx(0.065, rel=0.2)


def test_the_hidden_error_widens_the_errors_and_leaves_chi2_alone():
    spectrum = sfh.load_example("manga-old")
    fit, without = (sfh.invert(spectrum, hidden_errors=hidden) for hidden in (True, False))
    name = "log_metallicity_light"
    assert part(fit, name, "data") > 1.1 * part(without, name, "data")
    assert fit.chi2_reduced == pytest.approx(without.chi2_reduced.item(), abs=0.02)


def test_one_error_is_shown_and_its_parts_on_request(realistic, mock, tmp_path, capsys):
    assert max(line.count("±") for line in sfh.summary(realistic).splitlines()[:20]) == 1
    assert "parts of the errors" not in sfh.summary(realistic)
    sfh.save(mock, path := tmp_path / "mock.nc")
    assert main(["invert", str(path), "--model-error", "1", "--error-parts"]) == 0
    table = capsys.readouterr().out.split("parts of the errors")[1].splitlines()
    assert table[1].split() == ["whole", "data", "prior", "basis"]
    whole, *parts = map(float, table[2].removeprefix("  Mass formed").split())
    assert whole == pytest.approx(np.linalg.norm(parts), abs=0.012)
    assert "repeat it" in sfh.summary(realistic.drop_vars("error_parts"), error_parts=True)


@pytest.mark.parametrize(
    ("other", "curvature", "slope"), [("calzetti", 1.0, 1.0), ("birth-clouds", 0.0, 0.7)]
)
def test_the_default_dust_includes_the_other_laws(other, curvature, slope):
    own = {"birth_cloud_ratio": 1.0 - curvature, "dust_slope": slope, "dust_bump": 0.0}
    truths = {
        "flexible": own | {"dust_curvature": curvature},
        other: {} if other == "calzetti" else own,
    }
    mocks = [sfh.mock_spectrum(dust=d, truth=t | {"ebv": 0.3}) for d, t in truths.items()]
    np.testing.assert_allclose(*(mock.flux for mock in mocks), rtol=1e-6)


@pytest.mark.parametrize("ebv", [0.0, 0.3])
def test_the_default_dust_holds_a_screen_and_no_dust(ebv):
    mock = with_gas({"alpha": "constant", "ebv": ebv})[1]
    fit = sfh.invert(mock, model_error=1)
    assert abs(fit.a_v - mock.a_v_true) < 1.5 * fit.a_v_std


def test_faint_broad_lines_are_not_lost_in_the_hidden_error():
    gas = {"halpha_width": 1.0, "nitrogen": 1.3, "oxygen": 2.0, "width": 250.0}
    fit = sfh.invert(at_resolution({"alpha": "post-starburst"}, 1500, snr=60, **gas)[0])
    assert fit.gas_dispersion == pytest.approx(250, rel=0.25)


def test_dust_that_leaves_no_ultraviolet_does_not_upset_the_search_for_gas():
    mock = sfh.mock_spectrum(dust="birth-clouds", draw_from={}, snr=100, seed=113)
    assert mock.flux.min() < 1e-20 * mock.flux.max()
    assert "gas" not in sfh.Inversion(mock, dust="birth-clouds").inputs({}).model.sources


def test_bands_set_the_scale_of_a_spectrum_in_counts():
    bands = ["sdss2010-g", "sdss2010-r"]
    mock = sfh.mock_spectrum(windows=[(3700, 7000)], bands=bands, truth={"alpha": "constant"})
    counts = mock.assign(flux=1e17 * mock.flux, error=1e17 * mock.error).assign_attrs(calibrated=0)
    fit = sfh.invert(counts)
    assert np.abs((fit.model_band_flux - fit.band_flux) / fit.band_error).max() < 2.5
