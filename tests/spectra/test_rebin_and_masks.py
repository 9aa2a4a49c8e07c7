import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sfhwidgets as sfh


def noisy(wavelength, seed=0, **options):
    flux = 1e-16 * (2 + np.random.default_rng(seed).normal(size=wavelength.size) / 5)
    return sfh.spectrum_from_arrays(wavelength, flux, np.full(flux.size, 2e-17), **options)


def integral(spectrum):
    return float((spectrum.flux * (spectrum.pixel_upper - spectrum.pixel_lower)).sum())


@given(st.integers(0, 10**6), st.floats(5, 5000), st.booleans())
def test_rebin_conserves_flux_and_respects_gaps_and_masks(seed, power, logarithmic):
    space = np.geomspace if logarithmic else np.linspace
    spectrum = noisy(np.r_[space(3000, 4000, 700), space(4600, 7000, 900)], seed)
    binned = sfh.rebin(spectrum, power)
    for good in (True, False):
        before, after = (s.isel(wavelength=s.good.values == good) for s in (spectrum, binned))
        assert integral(after) == pytest.approx(integral(before), rel=1e-10, abs=0)
    assert not ((binned.pixel_lower < 4100) & (binned.pixel_upper > 4500)).any()


def test_rebinned_errors_describe_the_scatter():
    binned = sfh.rebin(sfh.mask(noisy(np.geomspace(3000, 9000, 40000)), emission_lines=False), 1000)
    assert np.std((binned.flux - 2e-16) / binned.error) == pytest.approx(1, abs=0.06)
    assert np.median(
        binned.wavelength / (binned.pixel_upper - binned.pixel_lower)
    ) == pytest.approx(1000, rel=0.03)


def test_an_assumed_snr_is_kept_by_binning():
    w = np.linspace(4000, 7000, 3000)
    with pytest.warns(sfh.AssumptionWarning, match="stops at S/N 25"):
        binned = sfh.rebin(sfh.spectrum_from_arrays(w, 1e-20 * w, snr=25), 100)
    np.testing.assert_allclose(binned.flux / binned.error, 25, rtol=0.01)


def test_emission_lines_are_masked_by_default_and_masks_can_change():
    spectrum = noisy(np.arange(3000.0, 9000), redshift=0.1)

    def good(s, rest):
        return bool(s.good.sel(wavelength=rest * 1.1, method="nearest"))

    assert not any(good(spectrum, line) for line in (3728, 4863, 5008, 6565, 6585, 6720))
    assert not any(good(spectrum, line) for line in (3836, 3799, 4473, 4687, 7067, 7753))
    assert good(spectrum, 5300) and spectrum.good.mean() > 0.7
    assert sfh.mask(spectrum, emission_lines=False).good.all()
    changed = sfh.mask(spectrum, include=[(4850, 4875)], exclude=[(5290, 5310)], frame="rest")
    assert good(changed, 4863) and not good(changed, 5300) and good(spectrum, 5300)
    windowed = sfh.mask(spectrum, windows="paper")
    assert good(windowed, 5300) and not good(windowed, 6900) and not good(windowed, 3500)
    for mistake in ({"exclude": [(5, 4)]}, {"windows": "blue"}, {"frame": "emitted"}):
        with pytest.raises(ValueError, match=r"give|use"):
            sfh.mask(spectrum, **mistake)


def test_masked_pixels_have_no_say(mock):
    masked = sfh.mask(mock, exclude=[(5000, 5500)])
    spoilt = masked.assign(flux=masked.flux.where(masked.good, 1e-9))
    np.testing.assert_allclose(sfh.invert(spoilt).alpha, sfh.invert(masked).alpha, atol=1e-9)
    with pytest.raises(ValueError, match="unmask"):
        sfh.invert(sfh.mask(mock, exclude=[(0, 1e5)]))


def test_masked_pixels_are_no_coverage(mock):
    masked = sfh.mask(mock, windows=[(3000, 7000)])
    one, other = (sfh.invert(s, dust="free") for s in (masked, masked.isel(wavelength=masked.good)))
    assert "stop at 65" in one.notices
    np.testing.assert_allclose(one.tau, other.tau, atol=1e-3)
    with pytest.raises(ValueError, match="no overlap"):
        sfh.invert(
            sfh.mask(mock, windows="paper-nir"), sfh.load_basis().sel(wavelength=slice(0, 9e3))
        )
