"""Dn4000 and the Lick indices, against a plain integration and against noise."""

import numpy as np
import pytest
from astropy import units
from dust_extinction.parameter_averages import F99
from speclite.filters import load_filter
from specutils.utils.wcs_utils import air_to_vac
from support.data import REPOSITORY
from support.gas import with_gas

import sfhwidgets as sfh
from sfhwidgets.analysis.fitted_model import FittedModel
from sfhwidgets.analysis.index_bands import INDICES, Passbands
from sfhwidgets.analysis.indices import FilledSpectrum

# Typed apart from the package's table: blue, red and central band, in Å in air.
BANDS = {
    "Dn4000": [3850, 3950, 4000, 4100],
    "HdeltaA": [4041.6, 4079.75, 4128.5, 4161.0, 4083.5, 4122.25],
    "Hbeta": [4827.875, 4847.875, 4876.625, 4891.625, 4847.875, 4876.625],
    "Mg2": [4895.125, 4957.625, 5301.125, 5366.125, 5154.125, 5196.625],
    "Mgb": [5142.625, 5161.375, 5191.375, 5206.375, 5160.125, 5192.625],
}


def integrated(posterior, flux, name):
    """By sampling the pixels' steps finely (Worthey et al. 1994, Eqs. 1 to 3)."""
    stretch = (1 + posterior.redshift) * np.exp(posterior.velocity.item() / 299792.458)
    bands = air_to_vac(BANDS[name] * units.AA).value.reshape(-1, 2)
    fine = bands[:, :1] + np.diff(bands) * (np.arange(20000) + 0.5) / 20000
    light = np.asarray(flux)[posterior.pixel_upper.values.searchsorted(fine * stretch)]
    if name == "Dn4000":
        blue, red = (light * fine**2).mean(axis=1)
        return red / blue
    line = np.polyfit(fine[:2].mean(axis=1), light[:2].mean(axis=1), 1)
    ratio = np.mean(light[2] / np.polyval(line, fine[2]))
    return -2.5 * np.log10(ratio) if name == "Mg2" else np.ptp(bands[2]) * (1 - ratio)


def observed(posterior):
    return FilledSpectrum(FittedModel(posterior, None)).observed()


@pytest.fixture(scope="module")
def spectra():
    """A galaxy without its lines, and with them."""
    return with_gas({"alpha": "constant", "velocity": 120.0}, brighter=2.0)


@pytest.fixture(scope="module")
def lined(spectra):
    return sfh.invert(spectra[1], second_minimum=False)


@pytest.fixture(scope="module")
def indices(lined):
    return sfh.measure_indices(lined)


@pytest.mark.parametrize("name", BANDS)
def test_they_match_a_plain_integration(lined, indices, name):
    own = indices.sel(index=name)
    data = lined.flux.where(lined.good & ~lined.clipped, lined.model_flux)
    for flux, found in ((data, own.observed), (lined.model_flux, own.model)):
        expected = integrated(lined, flux - lined.model_gas_flux, name)
        assert abs(found - expected) < 0.02 * own.observed_std


@pytest.mark.parametrize("name", ["HdeltaA", "Hbeta"])
def test_the_emission_is_removed(spectra, lined, indices, name):
    clean, with_lines = (integrated(lined, spectrum.flux, name) for spectrum in spectra)
    own = indices.sel(index=name)
    assert clean - with_lines > 3 * own.observed_std
    assert abs(own.observed - clean) < own.observed_std


def test_the_errors_are_the_scatter_of_noise(lined):
    every = lined.good | True
    exact = lined.assign(flux=lined.model_flux, good=every, clipped=~every)
    exact["covariance"] = lined.covariance * 1e-12  # The lines are not fitted again here.
    starlight = lined.model_flux - lined.model_gas_flux
    noisy = np.random.default_rng(0).normal(starlight, lined.error, (1000, starlight.size))
    stretch = 1.05 * np.exp(lined.velocity.item() / 299792.458)
    edges = lined.pixel_lower.values / stretch, lined.pixel_upper.values / stretch
    scatter = [Passbands(name, *edges).value(noisy).std() for name in INDICES]
    assert scatter == pytest.approx(observed(exact)[1], rel=4 / np.sqrt(2 * 1000))


def test_the_error_of_the_gas_counts(lined, indices):
    doubtful = lined.assign(covariance=lined.covariance * 100)
    growth = dict(zip(INDICES, observed(doubtful)[1] / indices.observed_std.values, strict=True))
    assert growth["Hbeta"] > 2 and growth["Fe5406"] == pytest.approx(1)


def test_masked_and_missing_pixels_are_filled_from_the_model(lined):
    core = abs(lined.wavelength / 1.05 - 4104) < 5
    spoilt = lined.assign(flux=lined.flux.where(~core, 1.0), good=lined.good & ~core)
    data = lined.flux.where(~core & ~lined.clipped, lined.model_flux) - lined.model_gas_flux
    for posterior in (spoilt, lined.isel(wavelength=~core)):
        value, error = observed(posterior)[:, list(INDICES).index("HdeltaA")]
        assert abs(value - integrated(lined, data, "HdeltaA")) < 0.05 * error


def test_too_little_data_gives_only_the_model(lined, indices):
    rest = lined.wavelength / 1.05
    found = sfh.measure_indices(lined.assign(good=lined.good & (rest > 3960) & (rest < 5180)))
    assert found.observed.sel(index=["Dn4000", "Mgb", "NaD"]).isnull().all()
    assert found.observed.sel(index="Hbeta") == indices.observed.sel(index="Hbeta")
    assert found.model.values == pytest.approx(indices.model.values)


def test_the_magnitudes_include_the_fitted_lines(lined):
    """The model is made twice as bright as the aperture's light, as photometry would make it."""
    wider = lined.assign(segment_scale=lined.segment_scale / 2, alpha=lined.alpha + np.log(2))
    found = sfh.rest_magnitudes(wider, "sdss2010-r").absolute_magnitude.item()
    gain = np.interp(lined.wavelength, lined.calibration_wavelength, lined.calibration) / 2
    scale = 1.05 * (lined.distance_mpc * 1e5) ** 2 / gain
    band, rest = load_filter("sdss2010-r"), lined.wavelength.values / 1.05
    whole, stars = (
        band.get_ab_magnitude(*band.pad_spectrum(scale * flux.values, rest, method="edge"))
        for flux in (lined.model_flux, lined.model_flux - lined.model_gas_flux)
    )
    assert stars - whole > 0.03 and found == pytest.approx(whole, abs=0.005)


def test_the_milky_way_is_removed(lined, indices):
    passed = F99(Rv=3.1).extinguish(lined.wavelength.values * units.AA, Ebv=0.3)
    dimmed = {name: lined[name] * passed for name in ("flux", "model_flux", "model_gas_flux")}
    behind = lined.assign(dimmed)
    change = observed(behind)[0, 0] - indices.observed[0]
    left = observed(behind.assign_attrs(foreground_ebv=0.3))[0, 0] - indices.observed[0]
    assert abs(left) < 0.25 * change  # The curves of the Milky Way differ by that much.


def test_photometry_alone_has_a_model():
    bands = {"sdss-u": (19.6, 0.05), "sdss-g": (17.9, 0.03), "sdss-r": (17.1, 0.03)}
    posterior = sfh.invert(sfh.spectrum_from_photometry(bands, unit="AB", redshift=0.02))
    found = sfh.measure_indices(posterior)
    assert found.observed.isnull().all() and (found.model_std > 0).all()
    assert 1.3 < found.model.sel(index="Dn4000") < 2.3  # It is a red galaxy.


def test_pixels_wider_than_a_band_give_nothing(fit):
    found = sfh.measure_indices(fit)[["observed", "model"]].to_dataarray()
    assert found.sel(index="Dn4000").notnull().all() and found.sel(index="Mgb").isnull().all()


@pytest.mark.parametrize("name", ["v1-posterior", "v4-prism", "v5-posterior"])
def test_files_of_earlier_releases(name):
    posterior = sfh.load(REPOSITORY / f"tests/formats/{name}.nc")
    found = sfh.measure_indices(posterior).sel(index="Dn4000")
    if name != "v1-posterior":  # Its pixels are too wide.
        assert abs(found.observed - found.model) < 3 * found.observed_std
    assert (sfh.rest_magnitudes(posterior, "bessell-V").absolute_magnitude_std > 0).all()


def test_a_post_starburst_of_sdss_with_its_lines_masked(real):
    spectrum = sfh.read_spectrum(real / "surveys/spec-2101-53858-0220.fits")
    found = sfh.measure_indices(sfh.invert(spectrum, gas="mask", second_minimum=False)).observed
    assert found.sel(index="HdeltaF").isnull()  # Its central band is masked.
    assert found.sel(index="Mgb").notnull()  # A sky line lies on its side band.
    assert found.sel(index="HdeltaA") > 5 and found.sel(index="Dn4000") < 1.5
