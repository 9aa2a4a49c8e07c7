"""The sampler's time and mixing, with its defaults."""

import numpy as np

import sfhwidgets as sfh
from benchmarks.common import AS_MADE, report, timed


def main():
    for snr in (10, 25, 100):
        posterior = sfh.invert(sfh.mock_spectrum(snr=snr), **AS_MADE)
        solve = timed(lambda snr=snr: sfh.invert(sfh.mock_spectrum(snr=snr), **AS_MADE), 3)[0]
        seconds, samples = timed(lambda p=posterior: sfh.sample(p, progress=False), 1)
        width = samples.alpha.std(("chain", "draw")) / posterior.alpha_std
        shift = (samples.alpha.mean(("chain", "draw")) - posterior.alpha) / posterior.alpha_std
        report(
            f"267 pixels at S/N {snr}",
            f"{seconds:.1f} s ({seconds / solve:.0f}× a mock and its fit), "
            f"R̂ ≤ {samples.r_hat:.2f}, ESS ≥ {samples.ess:.0f}; "
            f"α: width {width.min():.2f}–{width.max():.2f} of the linearised, "
            f"mean shift {np.mean(shift):+.2f}σ",
        )
