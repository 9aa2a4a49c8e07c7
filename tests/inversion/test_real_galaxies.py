"""Real spectra, with default priors."""

import numpy as np
import pytest
from support.data import SDSS

import sfhwidgets as sfh


def light(fit, young, old):
    return float(fit.light_fraction.sel(log_age=slice(young, old)).sum())


def test_the_bundled_galaxies():
    old, blue = (sfh.invert(sfh.load_example(f"manga-{kind}")) for kind in ("old", "blue"))
    assert old.converged and light(old, 9.3, 11) > 0.85 and old.a_v < 0.5
    assert blue.converged and blue.log_age_light < old.log_age_light - 0.3
    with pytest.raises(ValueError, match="manga-old"):
        sfh.load_example("m31")


@pytest.mark.parametrize("binned", [False, True])
def test_m32_is_old_and_the_starbursts_young(real, binned):
    def fitted(name, **options):
        spectrum = sfh.read_spectrum(real / f"galaxies/ngc{name}.fits", snr=25, **options)
        fit = sfh.invert(sfh.rebin(spectrum, 100) if binned else spectrum)
        assert fit.converged, name
        return fit

    m32 = fitted(221, redshift=-0.00067, distance_mpc=0.8)
    assert m32.log_age_light > 9.2 and light(m32, 6, 8.5) < 0.05
    for name, redshift in {
        7714: 0.00933,
        1614: 0.0155,
        5253: 0.0019,
        6090: 0.0293,
        7552: 0.0051,
    }.items():
        starburst = fitted(name, redshift=redshift)
        assert starburst.log_age_light < 8.5 and starburst.sfr.idxmax() < 7.5, name


def test_ngc7714_as_the_paper_prepared_it(real):
    fit = sfh.invert(sfh.load_example("ngc7714"))
    assert 1.5 < fit.chi2_reduced < 2.5 and 6.4 <= fit.sfr.idxmax() <= 6.9
    assert abs(
        np.log10(fit.total_mass_formed) - 9.9
    ) < 2 * fit.total_mass_formed_std / fit.total_mass_formed / np.log(10)


def test_sdss(real):
    fits = [sfh.invert(sfh.read_spectrum(real / name)) for name in SDSS]
    for fit, pipeline in zip(fits, SDSS.values(), strict=True):
        assert fit.converged and fit.iterations <= 30 and fit.chi2_reduced <= 1.2
        assert abs(fit.velocity_dispersion - pipeline) < 30 and abs(fit.velocity) < 30
        np.testing.assert_allclose(
            sfh.invert(fit, **sfh.fit_settings(fit)).alpha, fit.alpha, atol=1e-9
        )
    assert light(fits[0], 8, 9.3) > 0.7
    assert fits[1].log_age_light > 9.4


@pytest.mark.parametrize(
    ("name", "options", "chi2"),
    [
        ("coadd*", {"redshift": 0.3687}, 1.3),
        ("G12*", {}, 1.3),
        ("manga*", {}, 1.3),
        ("0390*", {}, np.inf),
        ("rubies*", {"redshift": 3.548}, np.inf),
        ("1D-c*", {}, np.inf),
    ],
)
def test_other_surveys_converge(real, name, options, chi2):
    fit = sfh.invert(sfh.read_spectrum(next(real.glob(f"surveys/{name}")), **options))
    assert fit.converged and fit.chi2_reduced < chi2
