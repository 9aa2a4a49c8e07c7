"""Hamiltonian Monte Carlo for p(z) ∝ exp(−(|r(z)|² + |z|²)/2), for precise data.

Their posterior is a narrow, curved valley, which a step under one fixed preconditioner leaves
within a few hundredths of its length. Here the linearised covariance, H⁻¹ = (1 + AᵀA)⁻¹, is
taken anew at each point, so that a step follows the valley however good the data are. In effect
a particle slides on the surface (z, r(z)), under the RATTLE integrator: the idea known as
manifold lifting.

The energy is (|r|² + |z|² + ln det H + pᵀH⁻¹p)/2. The motion may use a rough force for
ln det H, because the Metropolis test uses the true energy, and so the draws stay exact.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Protocol

import numpy as np
from scipy.linalg import lapack

from sfhwidgets.core.arrays import Array
from sfhwidgets.core.solver import Problem

_DURATION = 2.0  # About a quarter of an orbit in a unit Gaussian, which forgets the start.
_ON_SURFACE = 1e-3  # in posterior σ


class Point(Protocol):
    residual: Array

    def jacobian(self) -> Array:
        """Aᵀ, of shape (z, datum)."""

    def volume_slope(self, inverse: Array) -> Array:
        """Roughly ∂(½ ln det H)/∂z, given H⁻¹Aᵀ."""


class _State:
    """A point of the surface, with its metric."""

    def __init__(self, z: Array, point: Point) -> None:
        self.z, self.residual, self.jacobian = z, point.residual, point.jacobian()
        metric = self.jacobian @ self.jacobian.T + np.eye(z.size)
        self.factor, failed = lapack.dpotrf(metric, lower=True)
        self.volume = np.nan if failed else np.log(self.factor.diagonal()).sum()  # ½ ln det H
        self.potential = (self.residual @ self.residual + z @ z) / 2 + self.volume
        root = lapack.dtrtri(self.factor, lower=True)[0]
        self.inverse = root.T @ root
        self.volume_slope = point.volume_slope(self.inverse @ self.jacobian)
        self.force = self.jacobian @ self.residual - z - self.volume_slope

    def along(self, z: Array, residual: Array) -> Array:
        """The chord from here to another point of the surface, projected on the tangents here."""
        return z - self.z - self.jacobian @ (residual - self.residual)


class Sampler:
    """`problem` may be a mere likeness of the one whose true `potential` decides each draw."""

    def __init__(
        self, problem: Problem, potential: Callable[[Array], float], minimum: Array
    ) -> None:
        self._potential = potential
        self._problem, self._centre = problem, _State(minimum, problem.at(minimum))
        # What the rough force misses at the minimum is added back everywhere.
        nudged = minimum + 1e-4 * np.eye(minimum.size)
        volumes = np.array([_State(z, problem.at(z)).volume for z in nudged])
        self._missed = self._centre.volume_slope - (volumes - self._centre.volume) / 1e-4

    def run(
        self, warmup: int, draws: int, rng: np.random.Generator, tick: Callable[[], None]
    ) -> tuple[Array, float]:
        """One chain, of shape (draw, z), and the share of its proposals that were accepted."""
        here, log_step = self._centre, np.log(0.3)
        chain, accepted = np.empty((draws, here.z.size)), 0
        for i in range(-warmup, draws):
            # Steps of varied length let the chain into the valley's tighter bends.
            step = np.exp(log_step + 0.3 - min(rng.exponential(0.55), 2.0))
            count = max(1, round(rng.uniform(0.7, 1.1) * min(_DURATION / step, 25)))
            with np.errstate(all="ignore"):
                there, score = self._transition(here, step, count, rng)
            if i < 0:  # The step is tuned during warm-up only.
                log_step = min(log_step + (score - 0.65) / (i + warmup + 4) ** 0.7, 0.0)
            else:
                chain[i], accepted = there.z, accepted + (there is not here)
            here = there
            tick()
        return chain, accepted / draws

    def _transition(
        self, start: _State, step: float, count: int, rng: np.random.Generator
    ) -> tuple[_State, float]:
        """The chain's next state, and the integrator's accuracy, from 0 to 1."""
        unit, allowance = rng.normal(size=start.z.size), rng.exponential()
        momentum, path, volume_seen = start.factor @ unit, [start], 0.0
        for _ in range(count):
            here = path[-1]
            momentum = momentum + step / 2 * (here.force + self._missed)
            if (landed := self._drift(here, step * momentum)) is None:
                return start, 0.0
            path.append(there := _State(*landed))
            momentum = -there.along(here.z, here.residual) / step
            momentum = momentum + step / 2 * (there.force + self._missed)
            slope = (here.volume_slope + there.volume_slope) / 2 - self._missed
            volume_seen += slope @ (there.z - here.z)
        end = path[-1]
        error = (
            end.potential - start.potential + (momentum @ end.inverse @ momentum - unit @ unit) / 2
        )
        if not np.isfinite(error):
            return start, 0.0
        # The rough force's part of the error does not shrink with the step, so must not tune it.
        score = float(np.exp(-abs(error - (end.volume - start.volume - volume_seen))))
        if (
            not error + self._approximation_error(end) - self._approximation_error(start)
            <= allowance
        ):
            return start, score
        # Detailed balance needs each step to be one that could also be taken backwards.
        for here, there in pairwise(path):
            back = self._drift(there, there.along(here.z, here.residual))
            if back is None or np.abs(back[0] - here.z).max() > 50 * _ON_SURFACE:
                return start, 0.0
        return end, score

    def _approximation_error(self, state: _State) -> float:
        return self._potential(state.z) - (state.potential - state.volume)

    def _drift(self, here: _State, chord: Array) -> tuple[Array, Point] | None:
        """The point of the surface whose chord from `here` has this projection, if it is found."""
        z = here.z + here.inverse @ chord
        for _ in range(14):
            point = self._problem.at(z)
            miss = chord - here.along(z, point.residual)
            correction = here.inverse @ miss
            if (distance := miss @ correction) < _ON_SURFACE**2:
                return z, point
            if not distance < 1e10:
                break
            z = z + correction
        return None
