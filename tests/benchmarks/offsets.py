"""How far the bases differ in ways that no residual shows: the sizes of `fit/offsets.py`."""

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


def main():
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
