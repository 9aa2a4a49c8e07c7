"""The data's covariance C_D, through a matrix W with WᵀW = C_D⁻¹. No astronomy here."""

from typing import Protocol

import numpy as np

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
