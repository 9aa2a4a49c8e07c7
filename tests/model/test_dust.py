import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sfhwidgets.model import curves
from sfhwidgets.model.dust import DUST_MODELS, Grid

WAVES = np.geomspace(912, 50000, 3000)


@pytest.mark.parametrize(
    ("name", "wavelength", "k"),
    [
        ("calzetti", 1500, 10.334), ("calzetti", 5500, 4.048), ("calzetti", 20000, 0.495),
        ("smc", 1e4 / 2.35, 4.10), ("smc", 1e4 / 5.0, 9.48), ("smc", 1e4 / 0.45, 0.38),
        ("milky-way", 1e4 / 1.83, 3.10), ("milky-way", 1e4 / 4.6, 9.698), ("milky-way", 1e4, 1.28),
        ("CCM89", 1e4 / 1.82, 3.1), ("G03_SMCBar", 1e4 / 1.818, 2.74),
    ],
)  # fmt: skip
def test_tabulated_values(name, wavelength, k):
    assert curves.named_curve(name)(np.array([wavelength])) == pytest.approx(k, abs=0.02)


@pytest.mark.parametrize("name", curves.NAMES)
def test_every_curve_is_continuous_positive_and_one_magnitude_from_b_to_v(name):
    curve = curves.named_curve(name)
    k = curve(WAVES)
    assert (k >= 0).all() and k[-1] < 0.3 and k[0] > k[300]
    assert np.abs(np.diff(k) / (k[1:] + 1)).max() < 0.02
    assert np.subtract(*curve(np.array([4400.0, 5500.0]))) == pytest.approx(1, abs=0.16)


@given(st.floats(0, 12), st.floats(0, 2))
def test_clouds_equal_the_poisson_sum(n_clouds, ebv):
    opacity = 0.921 * curves.smc(WAVES[::100])[None]
    values = {"n_clouds": np.array([[n_clouds]]), "ebv_cloud": np.array([[ebv]])}
    tau, _ = DUST_MODELS["clouds"].optical_depth(
        values, Grid(np.array([[9.0]]), WAVES[None, ::100], opacity)
    )
    count = np.arange(100)[:, None]
    summed = (stats.poisson.pmf(count, n_clouds) * np.exp(-count * opacity * ebv)).sum(axis=0)
    np.testing.assert_allclose(np.exp(-tau[0]), summed, rtol=1e-10)
