"""The data's covariance C_D, through a matrix W with WᵀW = C_D⁻¹. No astronomy here."""

from typing import Protocol

import numpy as np
from scipy import special
from scipy.linalg import lapack

from sfhwidgets.labelled import Array


class Noise(Protocol):
    """Data that are not fitted have no weight, and whiten to 0."""

    log_determinant: float  # ln det C_D, over the fitted data

    def whiten(self, values: Array) -> Array:
        """W applied along the last axis: errors become independent, and of unit variance."""

    def pull_back(self, whitened: Array) -> Array:
        """Wᵀ applied to a vector."""


class Independent:
    """The paper's C_d, which is diagonal."""

    def __init__(self, error: Array, fitted: Array) -> None:
        self._weight = fitted / error
        self.log_determinant = 2 * float(np.log(error[fitted]).sum())

    def whiten(self, values: Array) -> Array:
        return values * self._weight

    pull_back = whiten


class Correlated:
    """C_D = diag(error²) + scaleᵢ scaleⱼ exp(−|positionᵢ − positionⱼ|), in linear time.

    With that correlation, the shared error at each datum depends on earlier data only through
    its value at the last one. So a Kalman filter predicts it from the data before, and what is
    left of each datum is independent of the others. W is that filter: one bidiagonal solve.
    """

    def __init__(self, error: Array, fitted: Array, position: Array, scale: Array) -> None:
        memory = np.r_[np.exp(-np.diff(position)), 0.0]
        precision = fitted * (scale / error) ** 2
        # The variance of the prediction at each datum, in units of its scale.
        variance, variances = 1.0, []
        for kept, gained in zip((memory**2).tolist(), precision.tolist(), strict=True):
            variances.append(variance)
            variance = kept * variance / (1 + variance * gained) + (1 - kept)
        excess = np.array(variances) * precision
        total = error * np.sqrt(1 + excess)
        self._scale, self._weight = scale, fitted / total
        self._gain = (memory * excess / (1 + excess) / scale)[:-1]
        self._bidiagonal = np.asfortranarray([np.ones(error.size), -memory / (1 + excess)])
        self.log_determinant = 2 * float(np.log(total[fitted]).sum())

    def whiten(self, values: Array) -> Array:
        predicted = np.zeros(values.shape)
        np.multiply(values[..., :-1], self._gain, out=predicted[..., 1:])
        predicted = self._solve(predicted, "N")
        predicted *= -self._scale
        predicted += values
        predicted *= self._weight
        return predicted

    def pull_back(self, whitened: Array) -> Array:
        weights = whitened * self._weight
        weights[:-1] -= self._gain * self._solve(weights * self._scale, "T")[1:]
        return weights

    def _solve(self, rows: Array, trans: str) -> Array:
        if not rows.size:
            return rows
        return lapack.dtbtrs(self._bidiagonal, rows.T, "L", trans, "U", overwrite_b=True)[0].T


class WithModes:
    """Another noise's C_D, plus errors of a few known shapes: C_D + modesᵀ modes."""

    def __init__(self, noise: Noise, modes: Array) -> None:
        self._noise, whitened = noise, noise.whiten(modes)
        variance, axes = np.linalg.eigh(whitened @ whitened.T)
        root = np.sqrt(1 + np.maximum(variance, 0))
        # W is the other's, followed by the symmetric matrix that shrinks each axis by 1/root.
        self._shrink = (axes / np.sqrt(root * (1 + root))).T @ whitened
        self.log_determinant = noise.log_determinant + 2 * float(np.log(root).sum())

    def whiten(self, values: Array) -> Array:
        whitened = self._noise.whiten(values)
        whitened -= whitened @ self._shrink.T @ self._shrink
        return whitened

    def pull_back(self, whitened: Array) -> Array:
        return self._noise.pull_back(whitened - self._shrink @ whitened @ self._shrink)


def one_sided(margin: Array) -> tuple[Array, Array, Array]:
    """The residual r of an upper limit, and its first and second derivatives by the `margin`.

    The datum is the model plus something positive and unknown, so its likelihood is Φ(margin),
    where the margin is (datum − model) / error. That is exp(−r²/2).
    """
    margin = np.minimum(margin, 20.0)  # By then r is 1e-44.
    log_probability = special.log_ndtr(margin)
    size = np.sqrt(-2 * log_probability)
    hazard = np.sqrt(2 / np.pi) / special.erfcx(-margin / np.sqrt(2))  # φ/Φ
    slope = hazard / size
    return -size, slope, slope * (slope / size - margin - hazard)
