"""The data's covariance C_D, through a matrix W with WᵀW = C_D⁻¹. No astronomy here."""

from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import special
from scipy.linalg import lapack

from sfhwidgets.core.arrays import Array

_BLOCK, _MANY_ROWS = 24, 8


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


class Dense:
    """A noise given by Wᵀ itself, for few data."""

    log_determinant = 0.0

    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix

    def whiten(self, values: Array) -> Array:
        return values @ self._matrix

    def pull_back(self, whitened: Array) -> Array:
        return self._matrix @ whitened


class Correlated:
    """C_D = diag(error²) + scaleᵢ scaleⱼ exp(−|positionᵢ − positionⱼ|), in linear time.

    With that correlation, the shared error at each datum depends on earlier data only through
    its value at the last one. So a Kalman filter predicts it from the data before, and what is
    left of each datum is independent of the others. W is that filter: one bidiagonal solve.
    """

    def __init__(self, error: Array, fitted: Array, position: Array, scale: Array) -> None:
        memory = np.r_[np.exp(-np.diff(position)), 0.0]
        precision = fitted * (scale / error) ** 2
        excess = _prediction_variances(np.diff(position), precision) * precision
        total = error * np.sqrt(1 + excess)
        self._scale, self._weight = scale, fitted / total
        self._gain = (memory * excess / (1 + excess) / scale)[:-1]
        self._bidiagonal = np.asfortranarray([np.ones(error.size), -memory / (1 + excess)])
        self.log_determinant = 2 * float(np.log(total[fitted]).sum())

    def whiten(self, values: Array) -> Array:
        if values.ndim == 2 and len(values) >= _MANY_ROWS and values.shape[1] >= 16 * _BLOCK:
            return self._whiten_by_blocks(values)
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

    def _whiten_by_blocks(self, rows: Array) -> Array:
        """The same filter, as one small matrix product for each block of data: thrice as fast."""
        ends, carried, matrices = self._blocks
        (count, size), full = rows.shape, rows.shape[1] // _BLOCK
        # Each block holds its data, and then the prediction for the first of them.
        blocks = np.empty((len(matrices), count, _BLOCK + 1))
        blocks[:full, :, :-1] = rows[:, : full * _BLOCK].reshape(count, full, -1).swapaxes(0, 1)
        blocks[full] = 0.0
        blocks[full, :, : size - full * _BLOCK] = rows[:, full * _BLOCK :]
        entering = np.zeros((count, full + 1))
        entering[:, 1:] = (blocks[:full, :, :-1] @ ends[:full, :, None])[..., 0].T
        blocks[..., -1] = lapack.dtbtrs(carried, entering.T, "L", "N", "U", overwrite_b=True)[0]
        whitened = np.empty((count, full + 1, _BLOCK))
        np.matmul(blocks, matrices, out=whitened.swapaxes(0, 1))
        return whitened.reshape(count, -1)[:, :size]

    @cached_property
    def _blocks(self) -> tuple[Array, Array, Array]:
        """How a block's data, and its first prediction, set the next block's; and W in a block."""
        count = self._scale.size // _BLOCK + 1
        padded = np.zeros((4, count * _BLOCK))
        for row, own in zip(
            padded, (self._gain, -self._bidiagonal[1], self._scale, self._weight), strict=True
        ):
            row[: own.size] = own
        gain, kept, scale, weight = padded.reshape(4, count, _BLOCK).swapaxes(1, 2).copy()
        prediction = np.zeros((_BLOCK + 1, count))  # by each datum so far, and by the first
        prediction[-1] = 1.0
        matrices, lowering = np.empty((count, _BLOCK + 1, _BLOCK)), -scale * weight
        for i in range(_BLOCK):
            column = prediction * lowering[i]
            column[i] = weight[i]
            matrices[:, :, i] = column.T
            prediction *= kept[i]
            prediction[i] = gain[i]
        carried = np.asfortranarray([np.ones(count), -prediction[-1]])
        return prediction[:-1].T.copy(), carried, matrices

    def _solve(self, rows: Array, trans: str) -> Array:
        if not rows.size:
            return rows
        return lapack.dtbtrs(self._bidiagonal, rows.T, "L", trans, "U", overwrite_b=True)[0].T


def _prediction_variances(distance: Array, precision: Array) -> Array:
    """At each datum, the variance of the shared error given the data before, in its own scale.

    The filter's recursion for it is that of the pivots of a tridiagonal matrix: the precision of
    the shared errors given all the data.
    """
    if not distance.size:
        return np.ones(precision.size)
    kept = np.exp(-2 * np.maximum(distance, 1e-8))
    renewed = 1 - kept
    ahead = kept / renewed
    diagonal = np.r_[1.0, 1 / renewed] + np.r_[ahead, 0.0] + precision
    pivots = lapack.dpttrf(diagonal, np.sqrt(kept) / renewed)[0]
    return np.r_[1.0, kept / (pivots[:-1] - ahead) + renewed]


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
