import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import sfhwidgets as sfh
from sfhwidgets.cubes.binning import adaptive_bins
from sfhwidgets.cubes.bins import binned


@given(st.integers(0, 2**16), st.floats(2, 30), st.floats(0, 1.6))
def test_every_bin_is_in_one_piece_and_reaches_the_target(seed, target, shared):
    rng = np.random.default_rng(seed)
    signal = 40 * np.exp(-np.hypot(*np.mgrid[-9:10, -7:8]) / 3) + rng.normal(0, 0.3, (19, 15))
    noise, used = rng.uniform(0.7, 1.3, signal.shape), rng.random(signal.shape) < 0.95
    excess = 1 + shared * np.log10(np.arange(signal.size + 1).clip(1))
    labels = adaptive_bins(signal, noise, used, target, excess)
    assert (labels[~used] == -1).all() and (labels[used & (signal > target * noise)] >= 0).all()
    for own in (labels == number for number in range(labels.max() + 1)):
        assert ndimage.label(own)[1] == 1
        assert signal[own].sum() >= 0.9999 * target * excess[own.sum()] * np.linalg.norm(noise[own])


def flat(cube, blur, common=0.0):
    """S/N 2 in every spaxel, and no features."""
    rng = np.random.default_rng(0)
    noise = ndimage.gaussian_filter(rng.normal(size=cube.flux.shape), (blur, blur, 0), mode="wrap")
    flux = 2 + noise / noise.std() + common * rng.normal(size=cube.wavelength.size)
    return cube.assign(flux=cube.flux.copy(data=flux), error=xr.ones_like(cube.error))


@pytest.mark.parametrize(("blur", "common"), [(0, 0), (0.6, 0), (1.3, 0), (0, 0.4)])
def test_the_bins_errors_are_their_true_scatter(cube, blur, common):
    bins = binned(flat(cube, blur, common), 8)
    scatter = ((bins.bin_flux - 2 * bins.spaxels) / bins.bin_error).std("wavelength")
    assert scatter.median().item() == pytest.approx(1, abs=0.08)
    assert (bins.noise_factor.median() > 1.5) == bool(blur or common)
    measured = (bins.bin_flux / bins.bin_error).median("wavelength")
    np.testing.assert_allclose(bins.snr, measured, rtol=0.08)
    assert (bins.bin_map >= 0).mean() > 0.85 and (common or bins.snr.min() > 7.3)


def test_a_missing_pixel_leaves_no_dip(cube):
    good = cube.good.values.copy()
    good[10, 10, 500] = good[9:12, 9:12, 600] = False
    centre = np.hypot(*np.mgrid[-10:11, -10:11]) < 1.5
    whole, holed = (
        binned(each, bin_map=centre) for each in (cube, cube.assign(good=cube.good.copy(data=good)))
    )
    assert holed.bin_flux[0, 500] / whole.bin_flux[0, 500] == pytest.approx(1, abs=0.03)
    assert holed.bin_error[0, 500] > whole.bin_error[0, 500] and np.isnan(holed.bin_flux[0, 600])
    assert sfh.read_spectrum(holed, row=0).wavelength.size == cube.wavelength.size - 1


def test_your_own_bins_keep_their_names(cube):
    own = np.full((21, 21), np.nan)
    own[:, :5], own[3, 7] = 12, 4
    bins = binned(cube, bin_map=own)
    assert bins["name"].values.tolist() == ["bin 4", "bin 12"] and bins.bin_map[3, 7] == 0
    np.testing.assert_allclose(bins.bin_flux[1], cube.flux[:, :5].sum(["y", "x"]), rtol=1e-6)
    for wrong in (own[1:], own + 0.5, own * np.nan, "absent.fits"):
        with pytest.raises(ValueError, match="bin"):
            binned(cube, bin_map=wrong)
    for target, said in ((1e4, "No bin reaches"), (-1, "target_snr is")):
        with pytest.raises(ValueError, match=said):
            binned(cube, target)


def test_the_spaxels_of_a_bin_already_made_are_not_independent(real):
    cube = sfh.load_example("sami-230776").isel(wavelength=slice(1000, 1400))
    bins, (y, x) = binned(cube), np.argwhere(cube.bin_map.values == 30)[0]
    np.testing.assert_allclose(bins.bin_error[30] / bins.spaxels[30], cube.error[y, x], rtol=1e-6)
    two = binned(cube, bin_map=cube.bin_map.isin([30, 31]))
    np.testing.assert_allclose(
        two.bin_error[0], np.hypot(*bins.bin_error.values[30:32].astype(float)), rtol=1e-6
    )
