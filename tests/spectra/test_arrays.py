"""Awkward arrays and options give the clean spectrum's posterior, a notice, or a refusal."""

import numpy as np
import pytest
from astropy import units as u

import sfhwidgets as sfh
from sfhwidgets.basics.wavelengths import to_vacuum

C = 2.99792458e18  # Å/s
FLAM = u.erg / u.s / u.cm**2 / u.AA


def alpha(*arrays, **options):
    return sfh.invert(sfh.spectrum_from_arrays(*arrays, **{"redshift": 0.05} | options)).alpha


@pytest.fixture(scope="module")
def clean(columns):
    return alpha(*columns)


def shuffled(*arrays):
    order = np.random.default_rng(0).permutation(arrays[0].size)
    return [array[order] for array in arrays]


def in_air(vacuum):
    air = vacuum
    for _ in range(4):
        air = air * vacuum / to_vacuum(air, "air")
    return air


def padded(w, f, e):
    more = np.arange(1, 9)
    return (
        np.r_[w[0] - 20 * more[::-1], w, w[-1] + 50 * more],
        np.pad(f, 8, constant_values=2.5e-21),
        np.pad(e, 8, "edge"),
    )


def in_two_arms(w, f, e):
    """The arms share 20 pixels, in which each has half the weight."""
    shared = (np.arange(w.size) >= 50) & (np.arange(w.size) < 70)
    e, step = e * np.where(shared, np.sqrt(2), 1), e * shared
    return np.r_[w[:70], w[50:]], np.r_[(f + step)[:70], (f - step)[50:]], np.r_[e[:70], e[50:]]


SAME = {
    "descending": lambda w, f, e: ((w[::-1], f[::-1], e[::-1]), {}),
    "unsorted": lambda *a: (shuffled(*a), {}),
    "repeated rows": lambda *a: ([np.r_[x, x[:30]] for x in a], {}),
    "overlapping arms": lambda *a: (in_two_arms(*a), {}),
    "padding": lambda *a: (padded(*a), {}),
    "variance": lambda w, f, e: ((w, f, e**2), {"uncertainty": "variance"}),
    "ivar": lambda w, f, e: (
        (np.r_[w, 9e3], np.r_[f, 1], np.r_[e**-2.0, 0]),
        {"uncertainty": "ivar"},
    ),
    "nm": lambda w, f, e: ((w / 10, f, e), {"wavelength_unit": "nm"}),
    "µm": lambda w, f, e: ((w / 1e4, f, e), {"wavelength_unit": "µm"}),
    "log": lambda w, f, e: ((np.log10(w), f, e), {"wavelength_unit": "log"}),
    "Hz and f_nu": lambda w, f, e: (
        (C / w, f * w**2 / C, e * w**2 / C),
        {"wavelength_unit": "Hz", "flux_unit": "erg/s/cm2/Hz"},
    ),
    "Jy": lambda w, f, e: ((w, f * w**2 / C * 1e23, e * w**2 / C * 1e23), {"flux_unit": "Jy"}),
    "scaled": lambda w, f, e: ((w, f * 1e17, e * 1e17), {"flux_unit": "10⁻¹⁷ erg s⁻¹ cm⁻² Å⁻¹"}),
    "air": lambda w, f, e: ((in_air(w), f, e), {"medium": "air"}),
    "quantities": lambda w, f, e: (((w * u.AA).to("m"), f * FLAM, (e * FLAM).to("W/m3")), {}),
    "ivar by its unit": lambda w, f, e: ((w, f * FLAM, (e * FLAM) ** -2), {}),
    "a short filler": lambda w, f, e: ((np.r_[w, 9e3], np.r_[f, -999], np.r_[e, e[0]]), {}),
    "masked": lambda w, f, e: (
        (np.r_[w, 9e3], np.ma.masked_equal(np.r_[f, 1], 1), np.r_[e, 1]),
        {},
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_posterior(columns, clean, form):
    arrays, options = SAME[form](*columns)
    np.testing.assert_allclose(alpha(*arrays, **options), clean, atol=1e-6)


@pytest.mark.parametrize("factor", [1e17, 1e-17])
def test_a_lost_scale_keeps_the_shape_and_warns(columns, clean, factor):
    w, f, e = columns
    with pytest.warns(sfh.AssumptionWarning, match="absurd"):
        scaled = alpha(w, f * factor, e * factor)
    np.testing.assert_allclose(scaled - np.log(factor), clean, atol=1e-6)


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda w, f, e: (w, f * np.nan, e), {}, "0 of the"),
        (lambda w, f, e: (w, f, e * 0), {}, "Every error is zero"),
        (lambda w, f, e: (w, np.array([f, f]), e), {}, "image or cube"),
        (lambda w, f, e: (w[1:], f, e), {}, "one per pixel"),
        (lambda w, f, e: ([], [], []), {}, "empty"),
        (lambda w, f, e: (w / 1e4, f, e), {}, r"span 0\.36.*the basis 9.*wavelength_unit"),
        (None, {"redshift": np.nan}, "above -1"),
        (None, {"redshift": -1}, "above -1"),
        (None, {"redshift": 12}, "no overlap"),
        (None, {"distance_mpc": -3}, "positive"),
        (None, {"snr": 25}, "Both error and snr"),
        (None, {"flux_unit": "erg"}, "flux_unit"),
        (None, {"wavelength_unit": "kg"}, "wavelength_unit"),
        (None, {"red_shift": 1}, "use redshift"),
    ],
)
def test_refusals(columns, change, options, cause):
    with pytest.raises(ValueError, match=cause):
        alpha(*(change(*columns) if change else columns), **options)


def test_without_errors_snr_is_used_or_the_noise_estimated():
    w = np.linspace(4000, 7000, 3000)
    f = 1e-16 * (w / 5000) ** -1 * (1 + np.random.default_rng(0).normal(size=w.size) / 30)
    stated = sfh.spectrum_from_arrays(w, f, snr=20)
    assert np.median(stated.flux / stated.error) == pytest.approx(20, rel=0.01)
    with pytest.warns(sfh.AssumptionWarning, match="estimated"):
        estimated = sfh.spectrum_from_arrays(w, f)
    assert np.median(estimated.flux / estimated.error) == pytest.approx(30, rel=0.07)


def test_a_stated_snr_is_not_believed_where_there_is_only_noise():
    w = np.linspace(2000, 7000, 3000)
    f = 1e-16 * (np.where(w < 3000, 0.01, 1) + np.random.default_rng(0).normal(size=w.size) / 50)
    with pytest.warns(sfh.AssumptionWarning, match="scatter far more"):
        spectrum = sfh.spectrum_from_arrays(w, f, snr=25)
    assert spectrum.error.sel(wavelength=slice(0, 2800)).median() == pytest.approx(2e-18, rel=0.2)


@pytest.mark.parametrize("signal", [0.0, 0.04])
def test_negative_flux_and_non_detections_are_data(columns, signal):
    w, f, e = columns
    noisy = signal * f + e * np.random.default_rng(1).normal(size=w.size)
    fit = sfh.invert(sfh.spectrum_from_arrays(w, noisy, e, redshift=0.05))
    assert fit.flux.size == w.size and (fit.flux < 0).any()
    assert fit.converged and fit.chi2_reduced < 1.3


def test_counts_and_normalised_spectra_are_warned_of(columns):
    w, f, e = columns
    for arrays, options in (
        ((w, f * 1e18, e * 1e18), {"flux_unit": "counts"}),
        ((w, 1 + (f / e - 25) / 99, e / f), {}),
    ):
        with pytest.warns(sfh.AssumptionWarning, match="dust and mass mean nothing"):
            spectrum = sfh.spectrum_from_arrays(*arrays, redshift=0.05, **options)
        assert sfh.invert(spectrum).sfr.units == "relative"


def test_no_distance_gives_relative_masses_and_a_blueshift_works_with_one(columns):
    w, f, e = columns
    with pytest.warns(sfh.AssumptionWarning, match="relative"):
        nowhere = sfh.spectrum_from_arrays(w / 1.05, f, e, redshift=0)
    assert sfh.invert(nowhere).mass_formed.units == "relative"
    near = sfh.invert(
        sfh.spectrum_from_arrays(w / 1.05 * 0.9993, f, e, redshift=-7e-4, distance_mpc=0.8)
    )
    assert near.chi2_reduced < 1.3 and near.mass_formed.units == "Msun"


def test_a_dataset_can_be_given_another_redshift(columns):
    wrong = sfh.spectrum_from_arrays(*columns, redshift=0.02)
    mended, right = (
        sfh.read_spectrum(wrong, redshift=0.05),
        sfh.spectrum_from_arrays(*columns, redshift=0.05),
    )
    assert mended.equals(right) and mended.distance_mpc == right.distance_mpc
    trimmed = sfh.read_spectrum(sfh.mask(wrong, exclude=[(4000, 6000)]), redshift=0.05)
    assert not trimmed.good.sel(wavelength=slice(4000, 6000)).any()
    with pytest.raises(ValueError, match="read already"):
        sfh.read_spectrum(wrong, flux_unit="Jy")


def test_specutils_objects_and_dataframes(columns):
    import pandas as pd
    from astropy.nddata import InverseVariance
    from specutils import Spectrum

    w, f, e = columns
    theirs = Spectrum(
        f * FLAM,
        (w * u.AA).to("nm"),
        uncertainty=InverseVariance(e**-2.0),
        mask=w > 8000,
        redshift=0.05,
    )
    frame = pd.DataFrame({"wave": w, "flux": f, "err": e})[w <= 8000]
    for spectrum in (sfh.read_spectrum(theirs), sfh.read_spectrum(frame, redshift=0.05)):
        np.testing.assert_allclose(spectrum.error, e[w <= 8000])
        np.testing.assert_allclose(spectrum.wavelength, w[w <= 8000])
        assert spectrum.redshift == pytest.approx(0.05)


def test_options_may_be_quantities(columns):
    plain = sfh.spectrum_from_arrays(
        *columns, redshift=0.05, distance_mpc=0.78, resolving_power=1000
    )
    options = {"redshift": 14989.6229 * u.km / u.s, "distance_mpc": 780 * u.kpc}
    options["resolving_power"] = 299.792458 * u.km / u.s
    for spectrum in (
        sfh.spectrum_from_arrays(*columns, **options),
        sfh.read_spectrum(sfh.spectrum_from_arrays(*columns), **options),
    ):
        np.testing.assert_allclose(spectrum.resolving_power, plain.resolving_power)
        assert (spectrum.redshift, spectrum.distance_mpc) == pytest.approx((0.05, 0.78))
    by_width = sfh.read_spectrum(plain, resolving_power=0.5 * u.nm)
    np.testing.assert_allclose(by_width.resolving_power, plain.wavelength / 5)
    assert sfh.mask(plain, exclude=[(400, 500) * u.nm]).equals(
        sfh.mask(plain, exclude=[(4000, 5000)])
    )
    with pytest.raises(ValueError, match="resolving_power is in kg"):
        sfh.read_spectrum(plain, resolving_power=3 * u.kg)


def test_revising_keeps_the_notices_that_still_hold(columns):
    spectrum = sfh.spectrum_from_arrays(columns[0], np.r_[np.nan, columns[1][1:]])
    assert sfh.read_spectrum(spectrum, name="other").notices == spectrum.notices
    mended = sfh.read_spectrum(spectrum, redshift=0.05, snr=20)
    assert [n[:12] for n in mended.notices.splitlines()] == ["1 of 124 pix", "The errors a"]


def test_snr_means_the_same_for_a_file_and_a_dataset():
    w = np.linspace(2000, 7000, 3000)
    f = np.where(w < 3000, 0.01, 1) + np.random.default_rng(0).normal(size=w.size) / 50
    table = {"wave": w, "flux": f * u.mJy, "ivar": np.where(w < 6900, 2500.0, 0)}
    at_once, later = (
        sfh.read_spectrum(table, snr=25),
        sfh.read_spectrum(sfh.read_spectrum(table), snr=25),
    )
    assert at_once.equals(later) and at_once.wavelength[-1] < 6900
