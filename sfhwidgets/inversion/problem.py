"""The least-squares problem in whitened coordinates z, where M = M₀ + L z."""

from collections.abc import Mapping
from functools import cached_property
from itertools import accumulate

import numpy as np

from sfhwidgets.inversion.priors import Block
from sfhwidgets.labelled import Array
from sfhwidgets.model import kinematics
from sfhwidgets.model.forward import ForwardModel
from sfhwidgets.model.unknowns import Values


class Problem:
    """Minimise |r(z)|² + |z|², the paper's Eq. (14), where r = (D − g(M)) × `weight`."""

    def __init__(
        self, model: ForwardModel, blocks: Mapping[str, Block], data: Array, weight: Array
    ) -> None:
        self.model, self.blocks, self.data, self.weight = model, blocks, data, weight
        self.free = {name: block for name, block in blocks.items() if block.free}
        self.moving = any(name in self.free for name in kinematics.NAMES)
        # Where each free unknown lies in M, and in z.
        self.slices = _consecutive({n: block.factor.shape[0] for n, block in self.free.items()})
        self.columns = _consecutive({n: block.factor.shape[1] for n, block in self.free.items()})
        self.centre = np.concatenate([np.empty(0), *(b.centre for b in self.free.values())])
        self.size = sum(block.factor.shape[1] for block in self.free.values())
        self.factor = np.zeros((self.centre.size, self.size))  # L
        for name, block in self.free.items():
            self.factor[self.slices[name], self.columns[name]] = block.factor

    def at(self, z: Array) -> "Point":
        return Point(self, self.centre + self.factor @ z)

    def start_near(self, values: Values, recent: "Point | None" = None) -> Array:
        """z after one step of the paper's iteration, Eq. (16), from another prior's solution.

        If that solution is the `recent` point, its derivatives need not be found again.
        """
        near = [b.gaussian(values[n]) if n in values else b.centre for n, b in self.free.items()]
        gaussian = np.concatenate([np.empty(0), *near])
        point = recent if recent and recent.is_at(gaussian, self) else Point(self, gaussian)
        information, pull = point.normal_equations
        target = self.factor.T @ (pull + information @ (gaussian - self.centre))
        precision = self.factor.T @ information @ self.factor + np.eye(self.size)
        return np.linalg.solve(precision, target)


class Point:
    """The residuals at one M, and their derivatives."""

    def __init__(self, problem: Problem, gaussian: Array) -> None:
        self._problem = problem
        self.gaussian = gaussian
        self.values = {name: block.mean for name, block in problem.blocks.items()}
        self.slopes: Values = {}  # of each free unknown's values by M
        self._bends: Values = {}
        for name, block in problem.free.items():
            natural = block.natural(gaussian[problem.slices[name]])
            self.values[name], self.slopes[name], self._bends[name] = natural
        self.prediction = problem.model.predict(self.values, problem.moving)
        self.residual = (problem.data - self.prediction.data) * problem.weight

    def jacobian(self) -> Array:
        """Aᵀ = (C_d^(−1/2) G L)ᵀ, of shape (z, datum)."""
        return self.prediction.jacobian(self._changes, self._problem.weight)

    def full_jacobian(self) -> Array:
        """(C_d^(−1/2) G)ᵀ, of shape (M, datum)."""
        changes = {name: np.diag(slope) for name, slope in self.slopes.items()}
        return self.prediction.jacobian(changes, self._problem.weight)

    @cached_property
    def normal_equations(self) -> tuple[Array, Array]:
        """GᵀC_d⁻¹G, the data's information on M, and GᵀC_d⁻¹(D − g)."""
        full = self.full_jacobian()
        return full @ full.T, full @ self.residual

    def is_at(self, gaussian: Array, problem: Problem) -> bool:
        """Whether this point would serve as that M of another problem on the same data."""
        own = self._problem
        return (
            own.slices == problem.slices
            and np.array_equal(own.weight, problem.weight)
            and bool(np.abs(self.gaussian - gaussian).max(initial=0) < 1e-6)
        )

    def volume_slope(self, inverse: Array) -> Array:
        """Most of ∂(½ ln det H)/∂z, from H⁻¹Aᵀ, where H = 1 + AᵀA.

        All the derivatives at one age grow with its SFR, and one by a logarithm grows with the
        unknown itself. Those terms, the large ones, are diagonals of the resolving kernel.
        """
        problem, full = self._problem, self.full_jacobian()
        solved, alpha = problem.factor @ inverse, problem.slices.get("alpha")
        leverage = np.einsum("mi,mi->m", solved, full)
        slope = np.zeros(leverage.size)
        for name, own in problem.slices.items():
            slope[own] += leverage[own] * self._bends[name] / np.maximum(self.slopes[name], 1e-300)
            if alpha is not None and problem.free[name].unknown.axis is problem.model.galaxy.ages:
                slope[alpha] += leverage[own]
                if name != "alpha":
                    slope[own] += np.einsum("ai,ai->a", solved[alpha], full[own])
        return slope @ problem.factor

    def curvature(self, residual: Array, jacobian: Array) -> Array:
        """Σᵢ residualᵢ ∂²gᵢ/∂z∂z, with g in units of the errors."""
        problem, changes, columns = self._problem, self._changes, self._problem.columns
        weights = residual * problem.weight
        total = np.zeros((problem.size, problem.size))
        for (a, b), block in self.prediction.hessian(list(changes), weights).items():
            total[columns[a], columns[b]] = part = changes[a].T @ block @ changes[b]
            total[columns[b], columns[a]] = part.T
        # A calibration factor multiplies everything else, whose derivatives we have already.
        for name, relative in self.prediction.relative_gains(changes).items():
            part = (relative * residual[: relative.shape[1]]) @ jacobian[:, : relative.shape[1]].T
            part[:, columns[name]] = 0.0
            total[columns[name]], total[:, columns[name]] = part, part.T
        curved = [name for name, bend in self._bends.items() if bend.any()]
        for name, gradient in self.prediction.gradient(curved, weights).items():
            factor = problem.free[name].factor
            total[columns[name], columns[name]] += (
                factor.T * gradient * self._bends[name]
            ) @ factor
        return total

    @cached_property
    def _changes(self) -> Values:
        free = self._problem.free
        return {name: slope[:, None] * free[name].factor for name, slope in self.slopes.items()}


def _consecutive(sizes: Mapping[str, int]) -> dict[str, slice]:
    stops = accumulate(sizes.values())
    return {name: slice(stop - sizes[name], stop) for name, stop in zip(sizes, stops, strict=True)}
