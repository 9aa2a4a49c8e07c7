"""The fast noise against dense matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sfhwidgets.core.noise import Correlated, WithModes, one_sided
from sfhwidgets.fit import template_error


@given(st.integers(1, 40), st.floats(-6, 3), st.integers(0, 3), st.integers(0, 2**16))
def test_whitening_inverts_the_dense_covariance(size, log_scale, count, seed):
    rng = np.random.default_rng(seed)
    position, error = np.cumsum(rng.lognormal(-2, 2, size)), rng.lognormal(0, 1, size)
    scale, modes = 10**log_scale * rng.lognormal(0, 1, size), 3 * rng.normal(size=(count, size))
    fitted = rng.random(size) < 0.8
    noise = Correlated(error, fitted, position, scale)
    noise = WithModes(noise, modes) if count else noise
    dense = np.outer(scale, scale) * np.exp(-np.abs(np.subtract.outer(position, position)))
    dense = (dense + np.diag(error**2) + modes.T @ modes)[np.ix_(fitted, fitted)]
    w = noise.whiten(np.eye(size)).T
    assert not w[:, ~fitted].any()
    np.testing.assert_allclose(w[:, fitted] @ dense @ w[:, fitted].T, np.diag(fitted), atol=1e-6)
    assert noise.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1], abs=1e-6)
    vector = rng.normal(size=size)
    np.testing.assert_allclose(noise.pull_back(vector), vector @ w, atol=1e-9)


def test_a_pixel_with_a_huge_error_is_as_good_as_masked():
    position, ones, odd = np.arange(50) / 10, np.ones(50), np.arange(50) == 20
    values = np.random.default_rng(0).normal(size=50)
    np.testing.assert_allclose(
        Correlated(np.where(odd, 1e30, 1), ones > 0, position, ones).whiten(values),
        Correlated(ones, ~odd, position, ones).whiten(values),
        atol=1e-12,
    )


def test_the_broad_term_has_its_stated_size_and_length():
    rest, ones = np.geomspace(3800, 7200, 300), np.ones(300)
    modes = template_error.TemplateError.of_pixels(rest, ones, ones / 20, ones > 0).broad_modes
    distance = np.subtract.outer(np.log(rest), np.log(rest)) / template_error.BROAD_LENGTH
    np.testing.assert_allclose(modes.T @ modes / 0.02**2, np.exp(-(distance**2)), atol=0.02)


def test_an_upper_limit_has_the_likelihood_of_a_censored_datum():
    margin = np.linspace(-30, 8, 77)
    residual, slope, bend = one_sided(margin)
    np.testing.assert_allclose(-(residual**2) / 2, stats.norm.logcdf(margin))
    above, below = one_sided(margin + 1e-5), one_sided(margin - 1e-5)
    np.testing.assert_allclose(slope, (above[0] - below[0]) / 2e-5, rtol=1e-6)
    np.testing.assert_allclose(bend, (above[1] - below[1]) / 2e-5, rtol=1e-4, atol=1e-8)


@given(st.integers(256, 400), st.floats(-3, 3), st.integers(0, 2**16))
def test_many_rows_whiten_as_each_does_alone(size, log_scale, seed):
    rng = np.random.default_rng(seed)
    position, error = np.cumsum(rng.lognormal(-3, 2, size)), rng.lognormal(0, 1, size)
    noise = Correlated(error, rng.random(size) < 0.8, position, 10**log_scale * error)
    rows = rng.normal(size=(9, size))
    np.testing.assert_allclose(noise.whiten(rows), list(map(noise.whiten, rows)), atol=1e-10)
