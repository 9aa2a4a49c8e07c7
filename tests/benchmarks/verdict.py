"""The smallest ξ, the resolved bins and the flags, on survey galaxies and on E-MILES mocks."""

from collections import Counter

import numpy as np
from support import galaxies
from support.coverage import binned_misses, true_masses

import sfhwidgets as sfh
from benchmarks.common import on_all_cores, report
from sfhwidgets.fit.verdict import age_resolution, verdict

AUTO = {"alpha": sfh.Prior(xi="auto")}
EDGES = [0, 3e7, 3e8, 1.5e9, 5e9, np.inf]


def _both(spectrum, **options):
    inversion = sfh.Inversion(spectrum, **options)
    return inversion.solve(), inversion.solve(AUTO)


def _of_a_mock(seed):
    mock = galaxies.other_models_mock(seed, (25, 75)[seed // 2 % 2])
    return mock, *_both(mock, use_lines=False)


def describe(label, fits):
    xi = [fit.alpha_prior_xi.item() for fit in fits]
    holds = sum(verdict(fit).rule_holds for fit in fits)
    report(f"{label}: the rule holds", f"{holds} of {len(fits)}; ξ {min(xi):g}–{max(xi):g}")
    widths = [age_resolution(fit) for fit in fits]
    report("  resolution in age", f"{min(widths):.1f}–{max(widths):.1f} dex")
    measured = np.mean([(~sfh.binned_history(fit).is_limit).sum() for fit in fits])
    report("  measured bins", f"{measured:.1f} a galaxy")
    codes = Counter(code for fit in fits for code in fit.attrs["flag_codes"].split())
    report("  flagged", f"{sum(bool(fit.attrs['flags']) for fit in fits)}: {dict(codes)}")
    rivals = sum("second minimum" in fit.attrs["flags"] + fit.attrs["notices"] for fit in fits)
    report("  with a second minimum", rivals)


def score(label, misses):
    offset, error = np.concatenate(misses).T
    within = " and ".join(f"{np.mean(np.abs(offset) < n * error):.0%}" for n in (1, 1.96))
    report(f"  {label}", f"rms {galaxies.rms(offset):.2f} dex; {within} within the errors")


def main():
    describe("surveys", [auto for _, auto in on_all_cores(_both, galaxies.survey_galaxies())])
    mocks, *choices = zip(*on_all_cores(_of_a_mock, range(96)), strict=True)
    for label, fits in zip(("mocks, default ξ", "mocks, smallest ξ"), choices, strict=True):
        describe(label, fits)
        pairs = list(zip(fits, mocks, strict=True))
        score("resolved bins", [binned_misses(*pair) for pair in pairs])
        score("five fixed bins", [binned_misses(*pair, EDGES) for pair in pairs])
        held = []
        for fit, mock in pairs:
            bins = sfh.binned_history(fit)
            held += list((true_masses(mock, bins) < bins.mass_formed_limit)[bins.is_limit].values)
        report("  limits that hold", f"{sum(held)} of {len(held)}")
