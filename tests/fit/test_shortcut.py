"""Sliders and scans work on patches of the spectrum, and must end where all pixels lead."""

import numpy as np
import pytest
from support.data import SDSS
from support.gas import with_gas

import sfhwidgets as sfh
from sfhwidgets import Prior
from sfhwidgets.fit.derived import TOTALS
from sfhwidgets.fit.search import Search
from sfhwidgets.model.dust import DUST_MODELS

MOVES = (
    {"alpha": Prior(xi=0.55)},
    {"alpha": Prior(xi=0.2, sigma=2.25)},  # half as much again as the default
    {"alpha": Prior(xi=1.5, sigma=1), "metallicity": Prior(xi=1)},
)


def assert_same(quick, exact):
    for name in (*exact.attrs["free"].split(), *TOTALS):
        error = exact[f"{name}_std"].values + 1e-12
        assert (np.abs(quick[name] - exact[name]) / error).max() < 0.05, name
        np.testing.assert_allclose(quick[f"{name}_std"] + 1e-12, error, rtol=0.05, err_msg=name)
    np.testing.assert_allclose(quick.alpha_mean_index, exact.alpha_mean_index, atol=0.02)
    assert quick.log_evidence.item() == pytest.approx(exact.log_evidence.item(), abs=0.05)


def slide(monkeypatch, spectrum, fixed=None, **options):
    inversion = sfh.Inversion(spectrum, **options)
    first = inversion.solve(fixed)

    quick = [first]
    with monkeypatch.context() as patch:
        patch.delattr(Search, "exact")  # Falling back on it would prove nothing.
        for move in MOVES:
            quick.append(inversion.solve((fixed or {}) | move, start=quick[-1]))
    monkeypatch.setattr(Search, "quick", Search.exact)
    # A leap may end in either of two minima, so the exact search goes on from where it ended.
    for move, fit in zip(MOVES, quick[1:], strict=True):
        assert_same(fit, inversion.solve((fixed or {}) | move, start=fit))


@pytest.fixture(scope="module")
def survey_mock():
    return with_gas({"alpha": "constant"})[1]


@pytest.mark.parametrize("name", SDSS)
def test_on_real_spectra(monkeypatch, real, name):
    slide(monkeypatch, sfh.read_spectrum(real / name))


@pytest.mark.parametrize("dust", DUST_MODELS)
def test_with_each_dust_model(monkeypatch, survey_mock, dust):
    slide(monkeypatch, survey_mock, dust=dust, model_error=1)


def test_with_segments_a_gap_bands_and_dust_that_varies(monkeypatch, survey_mock):
    gapped = survey_mock.isel(wavelength=np.r_[:900, 1300 : survey_mock.wavelength.size])
    gapped = sfh.mask(gapped, exclude=[(5900, 6300)])
    flux = 1e29 * 6200**2 / 3e18 * survey_mock.flux.sel(wavelength=slice(5500, 6900)).mean().item()
    banded = sfh.with_photometry(gapped, {"sdss2010-r": (2 * flux, 0.1 * flux)})
    slide(monkeypatch, banded, {"ebv": Prior(xi=1.5)}, segments=[5600], model_error=1)


def test_with_fixed_kinematics_and_exact_models(monkeypatch, survey_mock):
    fixed = dict.fromkeys(("velocity", "velocity_dispersion"), Prior(sigma=0))
    slide(monkeypatch, survey_mock, fixed)


def test_a_leap_to_another_fit_is_followed(survey_mock):
    inversion = sfh.Inversion(survey_mock, dust="calzetti", model_error=1)
    fit = inversion.solve(MOVES[0], start=inversion.solve())
    for leap in (
        {"ebv": Prior(mean=0.6, sigma=0.01, log=True)},
        {"metallicity": Prior(mean=0.002, sigma=0)},
    ):
        fit = inversion.solve(leap, start=fit)
        assert_same(fit, inversion.solve(leap))


def test_a_scan_gives_what_invert_gives(survey_mock):
    scan = sfh.scan_xi(survey_mock, xi=[0.1, 0.5, 2.0], model_error=1)
    for xi in (0.1, 2.0):
        fit = sfh.invert(survey_mock, priors={"alpha": Prior(xi=xi)}, model_error=1)
        np.testing.assert_allclose(scan.mean_index.sel(xi=xi), fit.alpha_mean_index, atol=0.02)
        assert scan.log_evidence.sel(xi=xi).item() == pytest.approx(
            fit.log_evidence.item(), abs=0.05
        )
