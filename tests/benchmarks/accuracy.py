"""Errors of the recovered mass against pPXF's, on histories that are not drawn from our prior."""

from collections import defaultdict

import numpy as np
from support.histories import unlike_the_prior

import sfhwidgets as sfh
from benchmarks.common import AS_MADE, HISTORY_AND_REDDENING, Ppxf, optical_mock, report

MOCKS = 60
EDGES = [0, 20, 30, 37]  # Bins from 1 Myr, 100 Myr, 1 Gyr and 5 Gyr.
# pPXF is judged at its best single regul, so we are judged both by our defaults and so too.
OURS = [(sigma, xi) for sigma in (1.0, 1.5, 3.0, 5.0) for xi in (0.3, 0.5, 0.8)]
DEFAULT = (1.5, 0.5)
FLOOR = 1e-3  # Of the true total: a bin's mass counts as no less, so that 0 has a logarithm.
RIVALS = [
    (by_light, regul)
    for by_light in (True, False)
    for regul in (0, 3, 10, 30, 100, 300, 1000, 3000)
]


def log_masses(per_age, total):
    return np.log10(
        np.maximum(np.r_[np.add.reduceat(per_age, EDGES), per_age.sum()], FLOOR * total)
    )


def main():
    errors = defaultdict(lambda: defaultdict(list))
    for seed in range(MOCKS):
        mock = optical_mock(
            unlike_the_prior(seed), np.random.default_rng(seed).uniform(0, 0.4), seed
        )
        total, inversion = float(mock.total_mass_formed_true), sfh.Inversion(mock, **AS_MADE)
        truth = log_masses(mock.mass_formed_true.values, total)
        for sigma, xi in OURS:
            fit = inversion.solve(HISTORY_AND_REDDENING | {"alpha": sfh.Prior(sigma=sigma, xi=xi)})
            error = log_masses(fit.mass_formed.values, total) - truth
            if (sigma, xi) == DEFAULT:
                errors["sfhwidgets, defaults"][""].append(error)
            errors["sfhwidgets, best single"][f"σ={sigma:g}, ξ={xi:g}"].append(error)
        rivals = {by_light: Ppxf(mock, by_light=by_light) for by_light in (True, False)}
        for by_light, regul in RIVALS:
            with np.errstate(invalid="ignore"):
                error = (
                    log_masses(rivals[by_light].masses(rivals[by_light].fit(regul)), total) - truth
                )
            errors[f"pPXF, {'light' if by_light else 'mass'} weights, best"][
                f"regul={regul}"
            ].append(error)
    print(f"  rms in dex over {MOCKS} mocks: < 0.1, 0.1–1, 1–5, > 5 Gyr, total; all five")
    for label, settings in errors.items():
        squares = {key: np.mean(np.square(rows), axis=0) for key, rows in settings.items()}
        best, values = min(squares.items(), key=lambda pair: pair[1].sum())
        columns = " ".join(f"{value:.3f}" for value in np.sqrt(values))
        report(f"{label} {best}", f"{columns}; {np.sqrt(values.mean()):.3f}")
