"""Whether the error bars hold: on real galaxies, and on mocks that the fit does not expect."""

from functools import partial
from itertools import combinations

import numpy as np
from support import galaxies
from support.galaxies import between, rms, shift
from support.gas import SURVEY, with_gas

import sfhwidgets as sfh
from benchmarks import sky_figures
from benchmarks.common import AS_MADE, on_all_cores, report
from sfhwidgets.analysis.mocks import HISTORIES

MOCKS = 96


def show(label, values, digits=".2f"):
    report(label, "  ".join(f"{value:{digits}}" for value in np.ravel(values)))


def consistency():
    spectra = galaxies.survey_galaxies()
    whole, cut, blue, red = (
        on_all_cores(sfh.invert, [between(spectrum, *ends) for spectrum in spectra])
        for ends in ((0, 1e5), (0, 7300), (3650, 5000), (5000, 7300))
    )
    unlined = on_all_cores(partial(sfh.invert, use_lines=False), spectra)
    print(f"  {len(spectra)} survey galaxies; mass, age, Z and A_V")
    shifts = {}
    for label, pair in {
        "red end dropped": (whole, cut), "blue against red half": (blue, red),
        "without the Balmer lines": (whole, unlined),
    }.items():  # fmt: skip
        dex, shifts[label] = np.transpose(list(map(shift, *pair)), (1, 0, 2))
        show(f"{label}: rms in dex or mag", rms(dex))
        show(f"{label}: rms in σ", rms(shifts[label]))
    groups = [on_all_cores(sfh.invert, group) for group in galaxies.repeats()]
    show("repeats: scatter over errors", galaxies.scatter_over_errors(groups))
    pairs = [shift(*pair)[1] for group in groups for pair in combinations(group, 2)]
    show("repeats: pairs within 1σ", np.mean(np.abs(pairs) < 1, axis=0), ".0%")
    show("highest Z", max(fit.metallicity.max().item() for fit in whole), ".3f")
    for label, m32 in (("binned", sfh.rebin(galaxies.m32(), 100)), ("unbinned", galaxies.m32())):
        pair = [
            galaxies.estimates(sfh.invert(between(m32, blue, 1e4)), ["a_v"]) for blue in (0, 3300)
        ]
        show(f"M32, {label}: A_V and error, with and without UV", pair)
    return shifts


def _from_other_models(seed, snr):
    mock = galaxies.other_models_mock(seed, snr)
    return galaxies.misses(sfh.invert(mock, use_lines=False), mock)


def other_models():
    covered, both = {}, []
    for snr in (25, 75):
        found = np.array(on_all_cores(_from_other_models, [(seed, snr) for seed in range(MOCKS)]))
        both += list(found)
        for n in (1, 2):
            label = f"{n}σ, S/N {snr}"
            covered[label] = np.mean(np.abs(found[:, 0]) < n * found[:, 1], axis=0)
            show(f"E-MILES mocks: within {label}", covered[label], ".0%")
    miss = np.array(both)[:, 0]
    show("E-MILES mocks: mean offset", miss.mean(axis=0), "+.2f")
    show("E-MILES mocks: scatter", miss.std(axis=0))
    return covered


def _behind_a_screen(seed, ebv):
    truth = {"alpha": list(HISTORIES)[seed % 6], "ebv": ebv}
    mock = with_gas(truth, seed=seed)[1]
    return np.array(galaxies.misses(sfh.invert(mock, model_error=1), mock))[:, 3]


def default_dust():
    for ebv in (0.0, 0.1, 0.3):
        miss, error = np.transpose(on_all_cores(_behind_a_screen, [(s, ebv) for s in range(18)]))
        held = np.mean(np.abs(miss) < error)
        report(
            f"Calzetti's E(B−V) = {ebv}: A_V", f"off by {miss.mean():+.2f}; {held:.0%} within 1σ"
        )


def _quenched(seed):
    rng = np.random.default_rng([5, seed])
    left, age = 10 ** rng.uniform(-5, -0.5), rng.uniform(8.6, 9.7)
    truth = {"alpha": lambda u: np.log(left + 8 / (1 + np.exp((age - u) / 0.08))), "ebv": 0.0}
    mock = sfh.mock_spectrum(truth=truth, seed=seed, **(SURVEY if seed % 2 else {}))
    fit = sfh.invert(mock, **AS_MADE)
    value, limit, true = (fit[f"sfr_100myr{end}"].item() for end in ("", "_limit", "_true"))
    holds = true < limit if np.isfinite(limit) else abs(np.log10(value / true)) < 0.5
    return holds, np.isfinite(limit), fit.a_v.item()


def _with_gas(seed):
    history = ("constant", "starburst", "two bursts", "rising")[seed % 4]
    spectra = with_gas({"alpha": history, "ebv": 0.1}, seed=seed)
    clean, lit = (sfh.invert(spectrum, **AS_MADE) for spectrum in spectra)
    return np.log10(
        lit.sfr_100myr / clean.sfr_100myr
    ), lit.velocity_dispersion - clean.velocity_dispersion


def own_mocks():
    holds, is_limit, a_v = np.transpose(on_all_cores(_quenched, range(MOCKS)))
    show("quenched: SFR within 0.5 dex, or a limit that holds", holds.mean(), ".0%")
    show("quenched: share that are limits", is_limit.mean(), ".0%")
    show("dust-free: median A_V, and share below 0.1", [np.median(a_v), np.mean(a_v < 0.1)])
    moved = np.array(on_all_cores(_with_gas, range(24)))
    show("emission lines: rms change of log SFR and of km/s", rms(moved))
    show("emission lines: the largest", np.abs(moved).max(axis=0))


def main():
    sky_figures.draw_errors(consistency(), other_models())
    default_dust()
    own_mocks()
