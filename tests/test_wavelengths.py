import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from sfhwidgets.basics.wavelengths import averaging_matrix, cell_edges, pixel_edges, to_vacuum


def test_air_to_vacuum_matches_the_tabulated_lines():
    air = np.array([1215.67, 3727.10 - 1.07, 4861.325, 5006.843, 6562.801, 8542.09])
    vacuum = [1215.67, 3727.09, 4862.683, 5008.240, 6564.614, 8544.44]
    np.testing.assert_allclose(to_vacuum(air, "air"), vacuum, atol=0.01)
    with pytest.raises(ValueError, match="'air' or 'vacuum'"):
        to_vacuum(air, "water")


@given(st.integers(0, 10**6))
def test_top_hats_that_tile_conserve_flux(seed):
    rng = np.random.default_rng(seed)
    edges, flux = 4000 + np.cumsum(rng.uniform(0.5, 3, 101)), rng.uniform(0, 5, 100)
    new = np.r_[edges[0], np.sort(rng.choice(np.arange(edges[1], edges[-2]), 15, False)), edges[-1]]
    matrix = averaging_matrix(edges, (new[1:] + new[:-1]) / 2, np.diff(new), np.zeros(16))
    assert (matrix @ flux) @ np.diff(new) == pytest.approx(flux @ np.diff(edges), rel=1e-6)


def test_gaussian_kernels_match_a_brute_force_convolution():
    grid, flux = np.arange(4000.0, 4400), np.random.default_rng(0).uniform(size=400)
    fine = ndimage.gaussian_filter1d(np.repeat(flux, 51), 3.0 * 51, truncate=6)
    expected = ndimage.uniform_filter1d(fine, 5 * 51)[25::51][100:300]
    matrix = averaging_matrix(cell_edges(grid), grid[100:300], np.full(200, 5.0), np.full(200, 3.0))
    np.testing.assert_allclose(matrix @ flux, expected, rtol=1e-4)


def test_pixels_touch_except_across_a_gap():
    lower, upper = pixel_edges(np.r_[np.arange(100.0, 130), np.arange(200.0, 230)])
    np.testing.assert_allclose(upper - lower, 1)
    assert np.flatnonzero(lower[1:] > upper[:-1]).tolist() == [29]
