"""The search for other minima, and what they do to the errors."""

import numpy as np
import pytest

import sfhwidgets as sfh
from sfhwidgets import Prior

TWO = {"dust": "birth-clouds", "priors": {"alpha": Prior(sigma=2)}}  # These allow two minima.


@pytest.fixture(scope="module")
def zwicky(real):
    """I Zw 18, whose gas has 3% of the Sun's oxygen."""
    return sfh.read_spectrum(real / "galaxies/IZW18_isis.fits", redshift=0.00256)


def test_lines_that_the_fitted_stars_cannot_power_are_flagged(zwicky):
    fit = sfh.invert(zwicky)
    assert "lines_disagree" in fit.attrs["flag_codes"] and "metallicity" in fit.attrs["flags"]
    assert "Its [M/H] is" in fit.attrs["notices"] + fit.attrs["flags"]


def test_a_far_rival_is_flagged_and_the_errors_are_those_of_the_mixture(zwicky):
    fit = sfh.invert(zwicky, defaults=4)  # Its rival is nearer with the lines masked.
    assert "second_minimum" in fit.attrs["flag_codes"] and "Its [M/H] is" in fit.attrs["flags"]
    plain = sfh.Inversion(zwicky, second_minimum=False, defaults=4)
    alone = plain.solve()
    rival = plain.solve(start=plain.solve({"metallicity": Prior(mean=0.0006, sigma=0.05)}))
    assert rival.metallicity_light < 0.002 < 0.02 < alone.metallicity_light
    np.testing.assert_allclose(fit.alpha, alone.alpha)
    weight = 1 / (1 + np.exp((rival.objective - alone.objective) / 2))
    for name in ("log_metallicity_light", "log_age_light", "alpha"):
        expected = np.sqrt(alone[f"{name}_std"] ** 2 + weight * (rival[name] - alone[name]) ** 2)
        np.testing.assert_allclose(fit[f"{name}_std"], expected, rtol=0.03)
    size = fit.log_age.size
    np.testing.assert_allclose(np.sqrt(fit.covariance.values.diagonal()[:size]), fit.alpha_std)
    known = sfh.invert(zwicky, priors={"metallicity": Prior(mean=0.0006, sigma=0.3)})
    assert "second minimum" not in known.attrs["flags"] + known.attrs["notices"]


def test_a_near_rival_gets_a_notice(real):
    fit = sfh.invert(sfh.load_example("ngc7714"), defaults=5)  # Today it has one minimum.
    assert "The errors include both" in fit.attrs["notices"] and not fit.attrs["flags"]


def test_a_lower_minimum_is_taken():
    buried = {"alpha": "starburst", "ebv": lambda log_age: np.where(log_age < 7, 1.5, 0.1)}
    mock = sfh.mock_spectrum(truth=buried)
    found, first = (sfh.invert(mock, **TWO, second_minimum=looks) for looks in (True, False))
    assert found.objective < first.objective - 1
    assert (
        abs(found.objective - sfh.invert(mock, **TWO, starts=8, second_minimum=False).objective)
        < 0.01
    )


def test_with_one_minimum_the_search_changes_nothing():
    dead = sfh.load_example("manga-old")
    assert sfh.invert(dead).equals(sfh.invert(dead, second_minimum=False))
