import numpy as np
import pytest

import sfhwidgets as sfh

WAVES, AGES = np.linspace(3000, 8000, 50), np.linspace(5, 10.3, 531)
FADING = np.outer(10 ** (-0.8 * AGES), np.ones(50))


def test_populations_are_averaged_in_time_not_sampled():
    basis = sfh.basis_from_arrays(WAVES, AGES, 0.02, FADING)
    low, high = (10 ** (basis.log_age.values[1:] + half) for half in (-0.05, 0.05))
    exact = (high**0.2 - low**0.2) / 0.2 / (high - low)
    np.testing.assert_allclose(basis.luminosity[0, 1:, 0], exact, rtol=1e-4)


def test_the_order_of_the_axes_does_not_matter():
    cube = np.random.default_rng(0).uniform(size=(2, 531, 50))
    one = sfh.basis_from_arrays(WAVES, AGES, [0.004, 0.02], cube)
    other = sfh.basis_from_arrays(WAVES[::-1], AGES[::-1], [0.02, 0.004], cube[::-1, ::-1, ::-1])
    np.testing.assert_allclose(one.luminosity, other.luminosity)


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ((WAVES, 10**AGES, 0.02, FADING), "log10 of the age"),
        ((WAVES, AGES, -0.4, FADING), "mass fractions"),
        ((WAVES, AGES, 0.02, FADING.T), "it must be"),
        ((WAVES, AGES, 0.02, FADING * np.nan), "NaN"),
    ],
)
def test_mistakes_are_refused(arguments, remedy):
    with pytest.raises(ValueError, match=remedy):
        sfh.basis_from_arrays(*arguments)


def test_one_metallicity_fixes_z_and_a_changed_basis_is_not_reloaded_by_name(bc03, mock):
    fit = sfh.invert(mock, bc03.sel(metallicity=0.02))
    assert (fit.metallicity == 0.02).all() and not fit.metallicity_std.any()
    with pytest.raises(ValueError, match="pass basis="):
        sfh.check_robustness(fit)
    assert sfh.fit_settings(sfh.invert(mock, bc03))["basis"] == "bc03"
    dimmer = bc03.assign(line_luminosity=bc03.line_luminosity / 2)
    assert sfh.fit_settings(sfh.invert(mock, dimmer))["basis"] is None
