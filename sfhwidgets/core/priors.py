"""One unknown's Gaussian prior (Sect. 3.2 of the paper)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from sfhwidgets.core.arrays import Array
from sfhwidgets.core.correlations import DEFAULT_CORRELATION
from sfhwidgets.core.unknowns import Unknown


@dataclass(frozen=True, eq=False)
class Block:
    """One unknown's prior with every field filled in: its block of M₀ and C₀.

    The Gaussian variable M is the unknown itself, or its logarithm. If the prior is `positive`,
    the unknown is w ln(1 + exp(M/w)).
    """

    unknown: Unknown
    mean: Array  # in the natural unit
    sigma: Array
    xi: float
    log: bool
    positive: bool
    limits: tuple[float, float]
    correlation: str = DEFAULT_CORRELATION
    shared_modes: Array | None = None  # Further columns of L, as (point, mode).

    @cached_property
    def free(self) -> bool:
        return bool(self.sigma.any())

    @cached_property
    def centre(self) -> Array:
        """M₀."""
        return np.log(self.mean) if self.log else self.mean

    @cached_property
    def factor(self) -> Array:
        """L, with L Lᵀ = C₀."""
        axis = self.unknown.axis
        factor = self.sigma[:, None]
        if axis is not None:
            factor = factor * axis.correlation_factor(self.xi, self.correlation)
        if self.shared_modes is not None:
            factor = np.hstack([factor, self.shared_modes])
        return factor[:, factor.any(axis=0)]

    @property
    def fingerprint(self) -> tuple[Any, ...]:
        """Equal for equal priors, however they were spelt."""
        form = self.xi, self.correlation, self.log, self.positive
        return self.mean.tobytes(), self.sigma.tobytes(), form

    def natural(self, gaussian: Array) -> tuple[Array, Array, Array]:
        """The unknown's values for these M, and their first and second derivatives by M.

        Close to a limit of the model, values level off smoothly and never pass it.
        """
        value = np.exp(gaussian) if self.log else gaussian
        slope, second = (
            (value, value) if self.log else (np.ones(value.shape), np.zeros(value.shape))
        )
        if self.positive and self.free:
            width = self._softness
            value, slope = width * np.logaddexp(0, value / width), special.expit(value / width)
            second = slope * (1 - slope) / width
        for limit, onset in self._limits_and_onsets:
            excess = (value - onset) / (limit - onset)
            if excess.max() > 0:
                bent = np.tanh(np.maximum(excess, 0))
                value = np.where(excess > 0, onset + (limit - onset) * bent, value)
                second = (1 - bent**2) * (second - 2 * bent * slope**2 / (limit - onset))
                slope = (1 - bent**2) * slope
        return value, slope, second

    def gaussian(self, value: Array) -> Array:
        """The inverse of `natural`."""
        for limit, onset in self._limits_and_onsets:
            bent = np.clip((value - onset) / (limit - onset), 0, 1 - 1e-12)
            value = np.where(bent > 0, onset + (limit - onset) * np.arctanh(bent), value)
        if self.positive:
            scaled = np.maximum(value / self._softness, 1e-12)
            return self._softness * (scaled + np.log(-np.expm1(-scaled)))
        return np.log(np.maximum(value, 1e-6 * self.mean)) if self.log else value

    def draw(self, rng: np.random.Generator) -> Array:
        """Values drawn from this prior."""
        return self.natural(self.centre + self.factor @ rng.normal(size=self.factor.shape[1]))[0]

    def at_limit(self, value: Array) -> Array:
        near = np.zeros(value.size, dtype=bool)
        for limit, onset in self._limits_and_onsets if self.free else ():
            near |= (value - onset) / (limit - onset) > 0.5
        return near

    @property
    def _softness(self) -> Array:
        """Independent values may differ vastly in size, so each has its own."""
        is_function = self.unknown.axis is not None and self.unknown.axis.position is not None
        return np.where((self.sigma == 0) | is_function, self.sigma.max(), self.sigma) / 5

    @cached_property
    def _limits_and_onsets(self) -> list[tuple[float, float]]:
        """Each limit, with the value at which levelling off towards it begins."""
        low, high = self.limits
        if low > 0:
            margin = (high / low) ** 0.05
            return [(low, low * margin), (high, high / margin)]
        ends = [end for end in (low, high) if math.isfinite(end) and end != 0]
        return [(end, 0.9 * end) for end in ends]
