"""The forward model against sums and convolutions done by hand."""

import numpy as np
import pytest
from astropy import units as u
from astropy.cosmology import Planck18
from scipy import ndimage
from speclite.filters import load_filter

import sfhwidgets as sfh
from sfhwidgets.model import curves

STEADY = {"alpha": 0.0, "metallicity": 0.02, "ebv": 0.0}
C = 299792.458


def by_hand(basis, redshift):
    """Observed wavelength and flux density of 1 M☉/yr since the Big Bang."""
    universe = Planck18.age(redshift).to_value("yr")
    ssps = basis.luminosity.sel(metallicity=0.02, log_age=slice(0, np.log10(universe)))
    edges = np.minimum(np.r_[0, 10 ** (ssps.log_age.values + 0.05)], universe)
    area = 4 * np.pi * Planck18.luminosity_distance(redshift).to_value("cm") ** 2
    flux = np.diff(edges) @ ssps.values * 3.826e33 / area / (1 + redshift)
    return basis.wavelength.values * (1 + redshift), flux


def clean(truth=STEADY, **options):
    return sfh.mock_spectrum(truth=truth, snr=1e12, **{"basis": "bc03"} | options)


@pytest.mark.parametrize("redshift", [0.01, 2.0])
def test_flux_is_right_in_distance_and_redshift(bc03, redshift):
    wavelength, flux = by_hand(bc03, redshift)
    mock = clean(redshift=redshift, windows=[(4500, 7000)], resolving_power=20)
    edges = zip(mock.pixel_lower.values, mock.pixel_upper.values, strict=True)
    expected = [np.interp(np.linspace(*pair, 3000), wavelength, flux).mean() for pair in edges]
    np.testing.assert_allclose(mock.flux, expected, rtol=2e-3)


def test_screens_and_the_milky_way_dim_by_their_curves(monkeypatch):
    monkeypatch.setattr("sfhwidgets.core.solver.TOLERANCE", 1e-7)  # The minimum, to more digits.
    bare = clean(redshift=0.3)
    for dust, curve, k in (
        ("calzetti", None, curves.calzetti),
        ("screen", None, curves.smc),
        ("screen", "F99", curves.named_curve("F99")),
    ):
        dusty = clean(STEADY | {"ebv": 0.3}, redshift=0.3, dust=dust, curve=curve)
        np.testing.assert_allclose(
            dusty.flux / bare.flux, 10 ** (-0.4 * 0.3 * k(bare.wavelength.values / 1.3)), rtol=1e-6
        )
        assert dusty.a_v_true.item() == pytest.approx(0.3 * k(np.array([5500.0]))[0])
    mock = sfh.mock_spectrum(redshift=0.3)
    dimming = 10 ** (-0.4 * 0.2 * curves.milky_way(mock.wavelength.values))
    seen = mock.assign(flux=mock.flux * dimming, error=mock.error * dimming)
    prior = {"alpha": sfh.Prior(mean=0)}
    corrected = sfh.invert(sfh.read_spectrum(seen, foreground_ebv=0.2), priors=prior)
    np.testing.assert_allclose(corrected.alpha, sfh.invert(mock, priors=prior).alpha, atol=1e-6)


def test_line_fluxes(bc03):
    area = 4 * np.pi * (10 * u.Mpc).to_value("cm") ** 2
    own, case_b = (
        clean(basis=b, lines=["Ha", "Hb"], distance_mpc=10).line_flux.values * area
        for b in (bc03, "popstar")
    )
    per_mass = bc03.line_luminosity.sel(metallicity=0.02, line=["Hbeta", "Halpha"]).values
    durations = np.diff(np.r_[0, 10 ** (bc03.log_age.values + 0.05)])
    np.testing.assert_allclose(own, durations @ per_mass * 3.826e33)
    assert np.log10(case_b[1]) == pytest.approx(41.27, abs=0.1)  # Kennicutt & Evans 2012
    assert case_b[1] / case_b[0] == pytest.approx(2.863)


def test_lines_are_dimmed_like_the_stars_or_more():
    bare = clean(lines=["Hb"]).line_flux
    k = curves.calzetti(np.array([4862.7]))
    for ratio in (1.0, 0.44):
        dusty = clean(STEADY | {"ebv": 0.2}, lines=["Hb"], star_to_gas_dust=ratio).line_flux
        np.testing.assert_allclose(dusty / bare, 10 ** (-0.4 * 0.2 / ratio * k), rtol=1e-4)


def test_a_basis_without_lines_says_what_it_does(bc03):
    mock = sfh.mock_spectrum(lines=["Ha"])
    with pytest.warns(sfh.AssumptionWarning, match="Case B"):
        sfh.Inversion(mock, "popstar")
    with pytest.raises(ValueError, match="neither emission lines nor an ionising rate"):
        sfh.Inversion(mock, bc03.drop_dims("line").drop_vars("ionizing_rate"))


def test_bands_agree_with_speclite_and_include_the_lines(bc03):
    starlight = bc03.drop_dims("line").drop_vars("ionizing_rate")
    names = ["galex-nuv", "sdss2010-u", "sdss2010-r", "twomass-Ks"]
    mock = clean(basis=starlight, redshift=0.02, windows=[], bands=names)
    wavelength, flux = by_hand(bc03, 0.02)
    fine = np.arange(1000.0, 30000)
    maggies = [
        load_filter(name).get_ab_maggies(np.interp(fine, wavelength, flux), fine) for name in names
    ]
    np.testing.assert_allclose(
        mock.band_flux * mock.band_wavelength**2 / (C * 1e13) / 3631e-23, maggies, rtol=2e-3
    )

    blank = clean(redshift=0.02, windows=[(5000, 5100)], lines=["Brg"])
    narrow = {"Brγ": ([21900, 22300], [1, 1])}
    data = sfh.with_photometry(blank, {"Brγ": (1, 1)}, curves=narrow)
    fixed = {name: sfh.Prior(mean=value, sigma=0) for name, value in STEADY.items()}
    gas, stars = (
        sfh.invert(s, b, priors=fixed).model_band_flux.item()
        for s, b in ((data, bc03), (sfh.with_lines(data, {}), starlight))
    )
    assert (gas - stars) * 400 == pytest.approx(blank.line_flux.item(), rel=0.01, abs=0)


@pytest.mark.parametrize("moving", [False, True])
def test_kinematics_and_a_varying_resolution_match_a_direct_convolution(bc03, moving):
    wavelength, flux = by_hand(bc03, 0.05)
    step = 5.0  # km/s
    fine = 4300 * np.exp(np.arange(25000) * step / C)
    pixels = fine[1507:-1500:15]
    power = np.interp(pixels, pixels[[0, -1]], [900, 1500])
    extra = np.sqrt((C / power) ** 2 - (C * 2.5 / (pixels / 1.05)) ** 2) / 2.3548
    cells = (wavelength[1:] + wavelength[:-1]) / 2
    summed = np.r_[0, np.cumsum(flux[1:-1] * np.diff(cells))]
    low, high = (fine * np.exp((half - 120) / C) for half in (-step / 2, step / 2))
    shifted = (np.interp(high, cells, summed) - np.interp(low, cells, summed)) / (high - low)
    offsets, expected = np.arange(-400, 401), []
    for i, sigma in enumerate(np.hypot(extra, 170)):
        kernel = ndimage.uniform_filter1d(np.exp(-0.5 * (offsets * step / sigma) ** 2), 15)
        expected.append(shifted[1507 + 15 * i + offsets] @ kernel / kernel.sum())
    spectrum = sfh.spectrum_from_arrays(
        pixels, expected, snr=50, redshift=0.05, resolving_power=power
    )
    model = sfh.Inversion(spectrum, bc03, defaults=1).inputs({}).model
    truth = STEADY | {
        "velocity": 120,
        "velocity_dispersion": 170,
        "calibration": 1,
        "segment_scale": 1,
    }
    values = {
        name: np.full(unknown.size, float(truth[name])) for name, unknown in model.unknowns.items()
    }
    assert (
        np.std(expected / ndimage.uniform_filter1d(expected, 50)) > 0.02
    )  # There are lines to match.
    np.testing.assert_allclose(model.predict(values, moving).data, expected, rtol=1e-3)
