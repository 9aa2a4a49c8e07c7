"""How far a set of Markov chains can be trusted."""

import numpy as np
from scipy import fft, special, stats

from sfhwidgets.core.arrays import Array


def r_hat(chains: Array) -> Array:
    """Rank-normalised split R̂ (Vehtari et al. 2021), over the axes (chain, draw, ...)."""
    halves = _halves(chains)
    folded = np.abs(halves - np.median(halves, axis=(0, 1)))
    ratios = (np.divide(*_variances(_normal_scores(x))) for x in (halves, folded))
    return np.sqrt(np.maximum(*ratios))


def effective_size(chains: Array) -> Array:
    """The bulk effective sample size of the same paper, over the axes (chain, draw, ...)."""
    scores = _normal_scores(_halves(chains))
    count, length = scores.shape[:2]
    pooled, within = _variances(scores)
    power = np.abs(fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length, axis=1)) ** 2
    covariance = fft.irfft(power, axis=1)[:, :length].mean(axis=0) / length
    correlation = 1 - (within - covariance) / pooled
    correlation[0] = 1.0
    # Geyer's rule: sums of neighbouring lags are positive and falling, until noise takes over.
    pairs = correlation[: length // 2 * 2].reshape(-1, 2, *pooled.shape).sum(axis=1)
    time = 2 * np.minimum.accumulate(np.maximum(pairs, 0), axis=0).sum(axis=0) - 1
    return count * length / np.maximum(time, 1 / np.log10(count * length))


def _halves(chains: Array) -> Array:
    half = chains.shape[1] // 2
    return np.concatenate([chains[:, :half], chains[:, -half:]])


def _normal_scores(chains: Array) -> Array:
    ranks = stats.rankdata(chains.reshape(-1, *chains.shape[2:]), axis=0)
    return special.ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(chains.shape)


def _variances(chains: Array) -> tuple[Array, Array]:
    """The variance of all chains pooled, and the mean variance within one."""
    length = chains.shape[1]
    within = np.maximum(chains.var(axis=1, ddof=1).mean(axis=0), 1e-300)
    return within * (length - 1) / length + chains.mean(axis=1).var(axis=0, ddof=1), within
