"""How often the 68% and 95% bands hold the truth."""

import warnings

import numpy as np
from joblib import Parallel, delayed
from support.coverage import TOTALS, linearised_hits, sampled_hits
from support.histories import unlike_the_prior

import sfhwidgets as sfh
from sfhwidgets.model.dust import DUST_MODELS

MOCKS, SAMPLED = 300, 100


def hits(kind, dust, snr, seed, sigma=2.0, sampled=False):
    warnings.simplefilter("ignore")
    if kind == "on the prior":
        priors = {"alpha": sfh.Prior(mean=0.0, sigma=sigma)}
        mock = sfh.mock_spectrum(draw_from=priors, dust=dust, snr=snr, seed=seed)
    else:
        priors, basis = {}, "popstar" if kind == "made with PopStar" else "fastar"
        truth = {"alpha": unlike_the_prior(seed)}
        mock = sfh.mock_spectrum(basis, truth=truth, draw_from={}, dust=dust, snr=snr, seed=seed)
    fit = sfh.invert(mock, dust=dust, priors=priors)
    if sampled:
        return sampled_hits(fit, sfh.sample(fit, chains=2, draws=80, warmup=20, progress=False))
    return linearised_hits(fit)


def table_row(label, count, *arguments, **options):
    found = Parallel(-1)(delayed(hits)(*arguments, seed, **options) for seed in range(count))
    shares = 100 * np.mean(found, axis=0)
    print(
        f"| {label} | "
        + " | ".join(f"{one:.0f} / {two:.0f}".replace("nan / nan", "–") for one, two in shares)
        + " |",
        flush=True,
    )


def main():
    print(f"| per cent within 68% / 95%, of {MOCKS} mocks | alpha | {' | '.join(TOTALS)} |")
    for dust in DUST_MODELS:
        for snr in (10, 25, 100):
            table_row(f"on the prior, {dust}, S/N {snr}", MOCKS, "on the prior", dust, snr)
    table_row(
        "on a prior of σ = 1, calzetti, S/N 25", MOCKS, "on the prior", "calzetti", 25, sigma=1.0
    )
    table_row(
        f"sampled, {SAMPLED} mocks, calzetti, S/N 25",
        SAMPLED,
        "on the prior",
        "calzetti",
        25,
        sampled=True,
    )
    for kind in ("off the prior", "made with PopStar"):
        table_row(f"{kind}, calzetti, S/N 25", MOCKS, kind, "calzetti", 25)
