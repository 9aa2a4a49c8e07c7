"""The mock results that docs/validation.md sets beside the paper's."""

from dataclasses import replace

import numpy as np
import pytest

import sfhwidgets as sfh

AGES = [6.8, 7.7, 8.5, 9.4]
CLOUDS = {"ebv_cloud": 0.2, "metallicity": lambda u: np.interp(u, [7, 10], [0.0155, 0.0125])}
LAW = {"tau": lambda wavelength: 0.6 * (wavelength / 5500) ** -1.2, "metallicity": 0.014}


@pytest.fixture(params=["bc03", "pegase-kroupa"])
def experiment(request):
    if request.param != "bc03":
        request.getfixturevalue("real")

    def fitted(dust, truth, snr, preset="paper-mock"):
        mock = sfh.mock_spectrum(request.param, dust=dust, truth=truth, snr=snr)
        fit = sfh.invert(mock, request.param, dust=dust, priors=preset, model_error=0)
        assert fit.converged and abs(fit.chi2_reduced - 1) < 0.15
        return fit

    return fitted


def test_figure_1(experiment):
    fit = experiment("clouds", CLOUDS, 500, "paper-mock-snr500")
    assert abs(fit.ebv_cloud - 0.2) < 2 * fit.ebv_cloud_std < 0.06
    widths = fit.alpha_kernel_width.sel(log_age=AGES)
    assert widths.min() > 0.25 and widths.max() < 0.65
    assert fit.metallicity_mean_index.mean() > 0.5


def test_figure_2(experiment):
    fit = experiment("clouds", CLOUDS, 25)
    assert abs(fit.ebv_cloud - 0.2) < 2 * fit.ebv_cloud_std
    assert 0.7 < fit.alpha_kernel_width.sel(log_age=AGES).mean() < 1.0  # The paper has 0.6.
    assert fit.metallicity_mean_index.max() < 0.25 and np.abs(fit.metallicity - 0.014).max() < 0.001


def test_figure_3_with_our_prior_and_law(experiment):
    fit = experiment("free", LAW, 25)
    assert 0.9 < fit.alpha_kernel_width.sel(log_age=AGES).mean() < 1.25
    index = fit.tau_mean_index.interp(tau_wavelength=[1500, 9000, 22000])
    assert (np.abs(index - [1, 0.5, 0.1]) < [0.1, 0.25, 0.15]).all()  # The paper's values.
    assert abs(np.log10(fit.total_mass_formed / fit.total_mass_formed_true)) < 0.15


@pytest.mark.parametrize(
    ("law", "log", "expected"),
    [
        (lambda wavelength: 1 + 1.5 * np.exp(-wavelength / 2500), True, [0.56, 0.06, 0.05]),
        (lambda wavelength: 0.9 + LAW["tau"](wavelength), True, [0.81, 0.20, 0.05]),
        (lambda wavelength: 0.9 + LAW["tau"](wavelength), False, [0.34, 0.06, 0.05]),
    ],
)
def test_figure_3_with_table_1_as_printed_gives_what_the_manual_says(law, log, expected):
    """The prior's mean is 1 everywhere, and the truth matches it in the near-IR, as the paper's."""
    priors = sfh.preset_priors("paper-mock", "free")
    priors["tau"] = replace(priors["tau"], mean=1.0, log=log)
    mock = sfh.mock_spectrum("bc03", dust="free", truth=LAW | {"tau": law})
    fit = sfh.invert(mock, "bc03", dust="free", priors=priors, model_error=0)
    index = fit.tau_mean_index.interp(tau_wavelength=[1500, 9000, 22000])
    np.testing.assert_allclose(index, expected, atol=0.01)


def test_a_hidden_burst_shows_as_a_deficit_of_brackett_gamma():
    lines = ["Hbeta", "Halpha", "Brgamma"]
    visible = sfh.mock_spectrum(lines=lines)
    hidden = sfh.mock_spectrum(
        truth={"alpha": lambda u: np.where(u < 6.65, 1.7, -20.0), "ebv": 2.0}, snr=1e9, lines=lines
    )
    ratios = []
    for share in (0, 1):
        galaxy = visible.assign({k: visible[k] + share * hidden[k] for k in ("flux", "line_flux")})
        fit = sfh.invert(galaxy.assign(line_error=galaxy.line_error * [1, 1, 1e6]))
        ratios.append((fit.model_line_flux / fit.line_flux).values)
    np.testing.assert_allclose(np.array(ratios)[:, :2], 1, atol=0.12)
    assert ratios[1][2] < 0.5 * ratios[0][2]
