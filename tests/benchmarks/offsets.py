"""What no residual shows: how far the bases differ, and when the first stars formed."""

from itertools import product

import numpy as np
from support.galaxies import misses, rms

import sfhwidgets as sfh
from benchmarks.common import on_all_cores, report

HISTORIES = ("constant", "two bursts", "post-starburst", "quenched")
METALLICITIES = (0.004, 0.008, 0.02)
BASES = ("fastar", "bc03", "emiles+bc03", "popstar")
OPTICAL = {"windows": [(3650, 7300)], "resolving_power": 250, "snr": 100, "noise": False}


def _misses(basis, history, metallicity):
    truth = {"alpha": history, "metallicity": metallicity, "ebv": 0.1}
    mock = sfh.mock_spectrum(basis, truth=truth, **OPTICAL)
    return misses(sfh.invert(mock, model_error=1), mock)


def _late_start(gyr):
    """A constant SFR since then, made with the fit's own basis and dust."""
    truth = {"alpha": lambda u: np.where(u < np.log10(gyr * 1e9), 0.0, -10.0), "ebv": 0.1}
    mock = sfh.mock_spectrum(truth=truth, **OPTICAL)
    return np.array(misses(sfh.invert(mock, dust="calzetti", model_error=1), mock))[:, 0]


def main():
    for gyr in (3, 6, 14):
        report(
            f"stars formed since {gyr} Gyr ago: mass's offset and error", _late_start(gyr).round(2)
        )
    found = np.array(on_all_cores(_misses, list(product(BASES, HISTORIES, METALLICITIES))))
    miss, error = found.reshape(len(BASES), -1, 2, 4).transpose(2, 0, 1, 3)
    # What the priors get wrong is the same with every basis, and cancels.
    moved = miss[1:] - miss[0]
    print("  mass, age, Z and A_V")
    for basis, own in zip(BASES[1:], moved, strict=True):
        report(f"{basis}: mean, and rms", f"{own.mean(axis=0).round(2)}, {rms(own).round(2)}")
    report("all: rms", rms(moved.reshape(-1, 4)).round(3))
    report("all: rms of each basis's mean", rms(moved.mean(axis=1)).round(3))
    report("the fits' own rms error", rms(error[0]).round(3))
