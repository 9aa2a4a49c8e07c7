"""Forecasts against fits to mocks of what they plan."""

from itertools import product

import numpy as np

import sfhwidgets as sfh
from benchmarks.common import on_all_cores, report

NAMES = ("alpha_dof", "total_mass_formed_std", "log_age_light_std", "a_v_std")
OBSERVATIONS = (
    {"snr": 10},
    {"snr": 50},
    {"snr": 25, "windows": [(3700, 7000)], "resolving_power": 2000},
    {"snr": 25, "windows": "paper-optical", "lines": ["Ha", "Hb"], "bands": ["galex-nuv"]},
)


def ratios(history, observed):
    """The forecast from a fit to other data, over the median of five fits to the planned ones."""
    truth = {"alpha": history, "ebv": 0.15}
    before = sfh.invert(sfh.mock_spectrum(truth=truth, seed=99), dust="calzetti", model_error=1)
    plan = sfh.plan_observation(before, **{"windows": "paper"} | observed)
    mocks = (sfh.mock_spectrum(truth=truth, seed=seed, **observed) for seed in range(5))
    fits = [sfh.invert(mock, dust="calzetti", model_error=1) for mock in mocks]
    return [plan[name].item() / np.median([fit[name] for fit in fits]) for name in NAMES]


def main():
    cases = list(product(("constant", "two bursts", "post-starburst", "quenched"), OBSERVATIONS))
    for name, found in zip(NAMES, np.transpose(on_all_cores(ratios, cases)), strict=True):
        said = f"{np.median(found):.2f} (from {found.min():.2f} to {found.max():.2f})"
        report(f"{len(cases)} cases, forecast over fitted {name}", said)
