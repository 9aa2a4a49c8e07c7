"""A number must be the same whichever function gives it, and whichever release saved its fit."""

from pathlib import Path

import numpy as np
import pytest

import sfhwidgets as sfh
from sfhwidgets.analysis.conclusion import conclusion
from sfhwidgets.analysis.stack import digest, stack


def test_a_fit_of_an_earlier_release_keeps_its_bins_and_their_errors():
    bins = sfh.binned_history(sfh.load(Path(__file__).parent / "formats" / "v4-posterior.nc"))
    # As the last release with defaults=5 gave them.
    np.testing.assert_allclose(bins.age_upper, [5e8, 1.37868853e10])
    np.testing.assert_allclose(bins.mass_formed_std / bins.mass_formed, [0.3514, 0.4943], atol=1e-4)


def test_a_scan_has_the_chi2_of_the_fit_with_the_same_xi():
    galaxy = sfh.mock_spectrum(windows=[(3700, 6000)], resolving_power=150, snr=50)
    options = {"dust": "calzetti", "model_error": 1, "second_minimum": False}
    fit = sfh.invert(galaxy, **options)
    scan = sfh.scan_xi(galaxy, xi=[0.5, 1.0], **options)
    assert scan.chi2_reduced.sel(xi=0.5).item() == pytest.approx(fit.chi2_reduced.item(), rel=0.01)


def test_a_basis_that_only_has_another_sun_does_not_move_m_over_h(fit):
    poorer = fit.assign(log_metallicity_light=fit.log_metallicity_light.copy(data=-4.0))
    shift = poorer.log_metallicity_light.item() - fit.log_metallicity_light.item()
    poorer.attrs["basis_solar_metallicity"] *= 10**shift
    checks = stack("variant", {"own": digest(fit), "other": digest(poorer)}, "what was changed")
    assert "Not robust" not in conclusion(checks, [])


def test_the_refusal_of_a_curve_names_the_default_dust(mock, fit):
    with pytest.raises(ValueError, match=f"dust='{fit.attrs['dust']}' takes no curve"):
        sfh.invert(mock, curve="smc")
