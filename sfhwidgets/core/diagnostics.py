"""The quality of the inversion (Sect. 3.3 of the paper), as plain functions of arrays."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from sfhwidgets.core.arrays import Array


@dataclass(frozen=True)
class Linearisation:
    """The problem's Gaussian approximation at its minimum."""

    covariance: Array  # C_M
    kernel: Array  # K; row u says how the estimate at u averages the truth
    log_determinant: float  # of 1 + AᵀA, the factor by which the data shrink the prior's volume

    def shift_by(self, pull: Array) -> float:
        """How far a further pull on M would move the minimum, in posterior σ."""
        return float(np.sqrt(max(pull @ self.covariance @ pull, 0.0)))


def linearise(information: Array, prior_factor: Array) -> Linearisation:
    """C_M = C₀ − C₀GᵀS⁻¹GC₀ and K = C₀GᵀS⁻¹G, from GᵀC_d⁻¹G and L, with C₀ = L Lᵀ.

    Both are found in the space of the parameters, so S, of the data's size, is never formed.
    """
    if not prior_factor.size:
        return Linearisation(np.empty((0, 0)), np.empty((0, 0)), 0.0)
    projected = prior_factor.T @ information
    whitening = _inverse_root(projected @ prior_factor)
    root = prior_factor @ whitening.T
    return Linearisation(
        covariance=root @ root.T,
        kernel=root @ (whitening @ projected),
        log_determinant=-2 * float(np.log(whitening.diagonal()).sum()),
    )


def whitening_of(information: Array, prior_factor: Array) -> Array:
    """The lower triangle R, such that z's posterior covariance is Rᵀ R."""
    return _inverse_root(prior_factor.T @ information @ prior_factor)


def _inverse_root(information_on_z: Array) -> Array:
    factor, failed = lapack.dpotrf(information_on_z + np.eye(len(information_on_z)), lower=True)
    if failed or not np.isfinite(factor[-1, -1]):
        raise ValueError(
            "The errors are too small, or the priors too wide, for double precision: check the "
            "errors' unit, give them a floor, or lower σ."
        )
    return lapack.dtrtri(factor, lower=True)[0]


def log_evidence(objective: float, log_determinant: float, count: int) -> float:
    """ln p(D) in Laplace's approximation, which is exact for a linear model.

    `log_determinant` is that of C_D plus that of 1 + AᵀA, and `count` is the number of data.
    """
    return float(-0.5 * (objective + log_determinant + count * np.log(2 * np.pi)))


def kernel_width(kernel: Array, position: Array) -> Array:
    """The FWHM of the response K(u, u_δ) to a spike at each u_δ; NaN where there is none.

    A response that has not fallen to half by the end of the grid is measured to that end.
    """
    n = position.size
    column, row = np.arange(n), np.arange(n)[:, None]
    peak = kernel.argmax(axis=0)
    half = kernel[peak, column] / 2
    low = kernel < half
    # The nearest points below half on either side of the peak, and their inner neighbours.
    before, after = np.where(low & (row < peak), row, -1), np.where(low & (row > peak), row, n)
    outer = np.array([before.max(axis=0), after.min(axis=0)])
    inner = outer + np.array([[1], [-1]])
    outer = np.minimum(np.maximum(outer, 0), n - 1)
    drop = kernel[inner, column] - kernel[outer, column]
    share = (kernel[inner, column] - half) / np.where(drop > 0, drop, 1.0)
    left, right = position[inner] + share * (position[outer] - position[inner])
    return np.where(half > 0, right - left, np.nan)
