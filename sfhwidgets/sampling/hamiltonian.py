"""Hamiltonian Monte Carlo with one fixed metric, for all chains in step. No astronomy here.

The chains move under a cheap likeness of the posterior. After a few such moves, the result is
accepted or refused by the ratio of the true posterior to that likeness, so the draws are exact
(Liu 2001, "Monte Carlo Strategies in Scientific Computing", calls this a surrogate transition).
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from sfhwidgets.core.arrays import Array

_MOVES, _ACCEPTED = 4, 0.85  # for each draw; and the share of them that the step is tuned to
_FEWEST_STEPS, _MOST_STEPS = 12, 60  # in a move, on average
_LENGTH = 0.7  # of a move, in the posterior's greatest width


class Likeness(Protocol):
    """All arrays but that of `precision` have a row for each chain."""

    def at(self, u: Array) -> tuple[Array, Array]:
        """The potential, and the force."""

    def unbent(self, u: Array) -> Array:
        """z, by a map that keeps volumes."""

    def precision(self, z: Array) -> Array:
        """Roughly the potential's Hessian by u."""


class _State(NamedTuple):
    u: Array
    potential: Array
    force: Array

    def where(self, taken: Array, other: "_State") -> "_State":
        """This state for the chains that take it, and `other` for the rest."""
        return _State(*(np.where(taken, a.T, b.T).T for a, b in zip(self, other, strict=True)))


class Sampler:
    """`potential` gives the true one at a z. `centre` is (chain, u)."""

    def __init__(
        self, likeness: Likeness, potential: Callable[[Array], float], centre: Array
    ) -> None:
        self._likeness, self._potential = likeness, potential
        self._start = _State(centre, *likeness.at(centre))
        self._log_step = np.log(0.2)
        self._tune_metric([likeness.precision(centre[0])])

    def run(
        self, warmup: int, draws: int, rng: np.random.Generator, tick: Callable[[], None]
    ) -> tuple[Array, float]:
        """(chain, draw, z), and the share of the moves that were accepted."""
        here, precisions = self._start, list[Array]()
        with np.errstate(all="ignore"):
            for i in range(warmup):
                for _ in range(_MOVES):
                    here, chance = self._move(here, rng, 0.3 + 0.5 * i / warmup)
                    self._log_step += (chance.mean() - _ACCEPTED) / (i + 2) ** 0.7
                    self._log_step = min(self._log_step, np.log(0.4))
                if i < 0.8 * warmup:  # The last rounds tune the step to the final metric.
                    precisions += map(self._likeness.precision, self._likeness.unbent(here.u))
                    self._tune_metric(precisions[len(precisions) // 4 :])
                tick()

            z, error = self._truth(here)
            chains, accepted = np.empty((len(z), draws, z.shape[1])), 0.0
            for i in range(draws):
                there, share = here, np.zeros(len(z))
                for _ in range(_MOVES):
                    there, chance = self._move(there, rng)
                    share += chance / _MOVES
                new_z, new_error = self._truth(there)
                taken = new_error - error < rng.exponential(size=len(z))
                z[taken], error[taken] = new_z[taken], new_error[taken]
                here, chains[:, i] = there.where(taken, here), z
                accepted += np.mean(share * taken) / draws
                tick()
        return chains, float(accepted)

    def _tune_metric(self, precisions: list[Array]) -> None:
        """Steps suit the posterior's narrowest direction, and moves its widest."""
        root = np.linalg.cholesky(np.mean(precisions, axis=0))
        self._spread = np.linalg.inv(root)
        covariance = np.linalg.inv(precisions[-24:]).mean(axis=0)
        self._width = np.sqrt(np.linalg.eigvalsh(root.T @ covariance @ root)[-1])

    def _truth(self, state: _State) -> tuple[Array, Array]:
        """z, and by how much the true potential there exceeds the likeness's."""
        z = self._likeness.unbent(state.u).copy()
        return z, np.array([self._potential(row) for row in z]) - state.potential

    def _move(
        self, start: _State, rng: np.random.Generator, reach: float = 1.0
    ) -> tuple[_State, Array]:
        """The next state, and the chance that each chain had of moving."""
        usual, spread = np.exp(self._log_step), self._spread
        count = reach * np.clip(_LENGTH * self._width / usual, _FEWEST_STEPS, _MOST_STEPS)
        # Steps of varied length let a chain into the valley's tighter bends.
        step = usual * np.exp(0.45 - rng.exponential(0.45, (len(start.u), 1)))
        first = rng.normal(size=start.u.shape)
        (u, potential, force), momentum = start, first - step / 2 * (start.force @ spread.T)
        for _ in range(1 + int(count * rng.uniform(0.5, 1.5))):
            momentum = momentum + step * (force @ spread.T)
            u = u + step * (momentum @ spread)
            potential, force = self._likeness.at(u)
        momentum += step / 2 * (force @ spread.T)
        gain = start.potential - potential + (first**2 - momentum**2).sum(axis=1) / 2
        chance = np.nan_to_num(np.exp(np.minimum(gain, 0)))
        return _State(u, potential, force).where(rng.random(len(u)) < chance, start), chance
