"""The least-squares problem in whitened coordinates z, where M = M₀ + L z."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property

import numpy as np

from sfhwidgets.core.arrays import Array, consecutive
from sfhwidgets.core.diagnostics import Linearisation, linearise
from sfhwidgets.core.noise import one_sided
from sfhwidgets.core.priors import Block
from sfhwidgets.fit.likelihood import Likelihood
from sfhwidgets.model.forward import ForwardModel
from sfhwidgets.model.unknowns import Values


class Problem:
    """Minimise |r(z)|² + |z|², the paper's Eq. (14), where r = W (D − g(M))."""

    def __init__(
        self, model: ForwardModel, blocks: Mapping[str, Block], likelihood: Likelihood
    ) -> None:
        self.model, self.blocks, self.likelihood = model, blocks, likelihood
        self.free = {name: block for name, block in blocks.items() if block.free}
        self.moving = any(block.unknown.role == "kinematics" for block in self.free.values())
        # Where each free unknown lies in M, and in z.
        self.slices = consecutive({n: block.factor.shape[0] for n, block in self.free.items()})
        self.columns = consecutive({n: block.factor.shape[1] for n, block in self.free.items()})
        self.centre = np.concatenate([np.empty(0), *(b.centre for b in self.free.values())])
        self.size = sum(block.factor.shape[1] for block in self.free.values())
        self.factor = np.zeros((self.centre.size, self.size))  # L
        for name, block in self.free.items():
            self.factor[self.slices[name], self.columns[name]] = block.factor

    def on(self, model: ForwardModel, likelihood: Likelihood) -> "Problem":
        """The same priors, with another model and data."""
        other = copy(self)
        other.model, other.likelihood = model, likelihood
        return other

    def at(self, z: Array) -> "Point":
        return Point(self, self.centre + self.factor @ z)

    def values(self, gaussian: Array) -> tuple[Values, Values, Values]:
        """Each unknown's values for this M, and the free ones' first and second derivatives."""
        values, slopes, second_derivatives = (
            {name: block.mean for name, block in self.blocks.items()},
            {},
            {},
        )
        for name, block in self.free.items():
            values[name], slopes[name], second_derivatives[name] = block.natural(
                gaussian[..., self.slices[name]]
            )
        return values, slopes, second_derivatives

    def gaussian_of(self, values: Values) -> Array:
        """M for these values. An unknown that is missing, or on another axis, is at its mean."""
        parts = [
            b.gaussian(values[n]) if n in values and values[n].size == b.mean.size else b.centre
            for n, b in self.free.items()
        ]
        return np.concatenate([np.empty(0), *parts])

    def z_of(self, values: Values) -> Array:
        """The smallest z that gives these values, or comes nearest to them."""
        change = self.gaussian_of(values) - self.centre
        parts = [
            np.linalg.lstsq(block.factor, change[self.slices[name]])[0]
            for name, block in self.free.items()
        ]
        return np.concatenate([np.empty(0), *parts])

    def start_near(self, values: Values, recent: "Point | None" = None) -> Array:
        """z after one step of the paper's iteration, Eq. (16), from another prior's solution.

        If that solution is the `recent` point, its derivatives need not be found again.
        """
        gaussian = self.gaussian_of(values)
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
        self.values, self.slopes, self._second_derivatives = problem.values(gaussian)
        self.prediction = problem.model.predict(self.values, problem.moving)
        likelihood = problem.likelihood
        self.residual = likelihood.whiten(likelihood.flux - self.prediction.data)
        self._limits = limits = likelihood.limits
        if limits.size:
            self.residual[limits], self._limit_slope, self._limit_curvature = one_sided(
                self.residual[limits]
            )

    @cached_property
    def visible_residual(self) -> Array:
        """`residual` without the allowance for the hidden error, which χ² cannot test."""
        residual, pixels = self.residual.copy(), self._problem.likelihood.pixels
        if pixels is not None:
            miss = pixels.flux - self.prediction.data[pixels.part]
            residual[pixels.part] = pixels.visible_noise.whiten(miss)
        return residual

    def jacobian(self) -> Array:
        """Aᵀ = (W G L)ᵀ, of shape (z, datum)."""
        return self._whitened(self.plain_jacobian)

    def pull(self) -> Array:
        """GᵀC_D⁻¹(D − g), without forming G."""
        problem, through = self._problem, self.residual.copy()
        if self._limits.size:
            through[self._limits] *= self._limit_slope
        found = self.prediction.gradient(list(self.slopes), problem.likelihood.pull_back(through))
        return np.concatenate([found[n] * s for n, s in self.slopes.items()])

    def downhill(self) -> Array:
        """Aᵀr, without forming A."""
        return self.pull() @ self._problem.factor

    def full_jacobian(self) -> Array:
        """(W G)ᵀ, of shape (M, datum)."""
        changes = {name: np.diag(slope) for name, slope in self.slopes.items()}
        return self._whitened(self.prediction.jacobian(changes))

    @cached_property
    def normal_equations(self) -> tuple[Array, Array]:
        """GᵀC_D⁻¹G, the data's information on M, and GᵀC_D⁻¹(D − g)."""
        full = self.full_jacobian()
        return full @ full.T, full @ self.residual

    @cached_property
    def linearisation(self) -> Linearisation:
        return linearise(self.normal_equations[0], self._problem.factor)

    def is_at(self, gaussian: Array, problem: Problem) -> bool:
        """Whether this point would serve as that M of another problem on the same data."""
        return self._problem.slices == problem.slices and bool(
            np.abs(self.gaussian - gaussian).max(initial=0) < 1e-6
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
            slope[own] += (
                leverage[own]
                * self._second_derivatives[name]
                / np.maximum(self.slopes[name], 1e-300)
            )
            if alpha is not None and problem.free[name].unknown.axis is problem.model.galaxy.ages:
                slope[alpha] += leverage[own]
                if own != alpha:
                    slope[own] += np.einsum("ai,ai->a", solved[alpha], full[own])
        return slope @ problem.factor

    def curvature(self, residual: Array) -> Array:
        """Σᵢ residualᵢ ∂²(W g)ᵢ/∂z∂z, as in docs/derivatives.md."""
        problem, limits = self._problem, self._limits
        through = residual.copy()
        if limits.size:
            through[limits] *= self._limit_slope
        weights = problem.likelihood.pull_back(through)
        gradients, total = self.prediction.hessian(self._changes, weights, self.plain_jacobian)
        for name, gradient in gradients.items():
            factor, own = problem.free[name].factor, problem.columns[name]
            total[own, own] += (factor.T * gradient * self._second_derivatives[name]) @ factor
        if limits.size:
            rows = self.plain_jacobian[:, limits] / problem.likelihood.error[limits]
            total -= (rows * residual[limits] * self._limit_curvature) @ rows.T
        return total

    def _whitened(self, rows: Array) -> Array:
        rows = self._problem.likelihood.whiten(rows)
        if self._limits.size:
            rows[:, self._limits] *= self._limit_slope
        return rows

    @cached_property
    def plain_jacobian(self) -> Array:
        """(G L)ᵀ."""
        return self.prediction.jacobian(self._changes)

    @cached_property
    def _changes(self) -> Values:
        free = self._problem.free
        return {name: slope[:, None] * free[name].factor for name, slope in self.slopes.items()}
