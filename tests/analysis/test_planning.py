import numpy as np
import pytest

import sfhwidgets as sfh
from sfhwidgets import Prior

OPTICAL = {"windows": [(3700, 7000)], "resolving_power": 2000}
NAMES = ("alpha_dof", "log_age_light_std", "a_v_std", "log_metallicity_light_std")


@pytest.mark.parametrize("model_error", [0, 1])
@pytest.mark.parametrize(
    "observed",
    [
        {"snr": 15},
        {"snr": 40, **OPTICAL},
        {"snr": 30, "windows": "paper-optical", "lines": ["Ha", "Hb"], "bands": ["galex-nuv"]},
    ],
)
def test_the_forecast_is_what_fits_to_mocks_report(observed, model_error):
    truth = {"alpha": "constant", "ebv": 0.15}
    plan = sfh.plan_observation(sfh.mock_spectrum(truth=truth), model_error=model_error, **observed)
    fits = [
        sfh.invert(
            sfh.mock_spectrum(truth=truth, seed=seed, **observed),
            dust="calzetti",
            model_error=model_error,
        )
        for seed in range(4)
    ]
    for name in NAMES:
        found = np.median([fit[name] for fit in fits])
        assert plan[name].item() == pytest.approx(found, rel=0.1 if "dof" in name else 0.3), name
    for name, slack in (("alpha_mean_index", 0.1), ("alpha_kernel_width", 0.15)):
        assert np.median(np.abs(plan[name] - np.median([fit[name] for fit in fits], 0))) < slack


def test_a_fits_own_observation_gives_that_fit_again():
    mock = sfh.mock_spectrum(noise=False)
    priors = {"alpha": Prior(sigma=3)}
    fit = sfh.invert(mock, priors=priors)
    plan = sfh.plan_observation(fit, 25)
    assert "exact" in plan.attrs["notices"]
    for name in (*NAMES, "alpha_mean_index", "alpha_std", "total_mass_formed_std"):
        np.testing.assert_allclose(plan[name], fit[name], rtol=0.01, atol=0.005)
    assert abs(plan.best_xi - sfh.scan_xi(mock, priors=priors).best_xi) < 0.1


def test_model_error_ends_the_gain_from_more_time(mock):
    real, exact = (
        sfh.plan_observation(mock, [10, 300, 3000], **m) for m in ({}, {"model_error": 0})
    )
    assert (np.diff(real.alpha_dof) > 0).all()
    assert np.diff(real.alpha_dof)[1] < 0.3 and np.diff(exact.alpha_dof)[1] > 1.5


def test_more_data_never_lose_on_a_real_galaxy():
    fit = sfh.invert(sfh.load_example("manga-blue"), dust="birth-clouds")
    now = (fit.flux / fit.error)[fit.good].median().item()
    plain = sfh.plan_observation(fit, [now, 60])
    assert plain.alpha_dof[0].item() == pytest.approx(fit.alpha_dof.item(), rel=0.05)
    told = sfh.plan_observation(fit, [now, 60], infrared=True)
    assert (told.absorbed_luminosity_std < 0.8 * plain.absorbed_luminosity_std).all()
    banded = sfh.plan_observation(fit, [now, 60], bands=["galex-nuv", "sdss2010-r", "twomass-Ks"])
    assert (banded.alpha_dof > plain.alpha_dof).all() and (banded.a_v_std < plain.a_v_std).all()
    assert "smallest ξ" in sfh.summary(banded) and len(sfh.figure(banded).axes) == 4


@pytest.mark.parametrize("dust", ["screen", "clouds", "free", "none", "birth-clouds"])
def test_a_mock_is_planned_with_its_own_dust_and_basis(dust):
    mock = sfh.mock_spectrum("bc03", dust=dust)
    plan = sfh.plan_observation(mock, 20, windows="paper-optical")
    assert plan.a_v.item() == pytest.approx(mock.a_v_true.item(), rel=0.01)
    assert plan.log_age_light.item() == pytest.approx(mock.log_age_light_true.item(), abs=0.005)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"snr": [10, -1]}, "positive"), ({"snr": []}, "positive"), ({"bands": "u"}, "list"),
        ({"resolving_power": 0}, "positive"), ({"windows": [(4e4, 5e4)]}, "no overlap"),
        ({"dust": "free"}, "own model"), ({"priors": {"alpha": Prior(sigma=0)}}, "fixed"),
    ],
)  # fmt: skip
def test_refusals(mock, arguments, said):
    with pytest.raises(ValueError, match=said):
        sfh.plan_observation(mock, **arguments)
    with pytest.raises(ValueError, match="give a posterior"):
        sfh.plan_observation(sfh.load_example("manga-old"))


def test_it_says_what_bands_do_to_the_mass_and_takes_a_filter_of_your_own(mock):
    curves = {"mine": ([5000, 5100, 5900, 6000], [0, 1, 1, 0])}
    free = sfh.plan_observation(mock, 5, bands=["mine"], curves=curves)
    known = {"segment_scale": sfh.Prior(sigma=0)}
    fixed = sfh.plan_observation(mock, 5, bands=["mine"], curves=curves, priors=known)
    assert "only the bands set the mass" in free.attrs["notices"]
    plain = sfh.plan_observation(mock, 5).total_mass_formed_std
    assert fixed.total_mass_formed_std <= plain < free.total_mass_formed_std
    with pytest.raises(ValueError, match="rest wavelengths in Å"):
        sfh.plan_observation(mock, windows=[(0.37, 0.7)])
