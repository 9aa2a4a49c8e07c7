"""A small problem's objective and its slope, at a point of each chain at once.

A chain takes a hundred steps for each draw, so this is `Point.pull` stripped to what a step needs.
An error here would make the proposals worse, but no draw wrong.
"""

import numpy as np

from sfhwidgets.core.arrays import Array, consecutive
from sfhwidgets.core.noise import one_sided
from sfhwidgets.fit.patches import Patches
from sfhwidgets.fit.problem import Point, Problem
from sfhwidgets.model import kinematics
from sfhwidgets.model.observations import Weights
from sfhwidgets.model.unknowns import Values
from sfhwidgets.sampling.starlight import ManyStarlights


class Forces:
    """For a problem whose kinematics are fixed, or whose pixels are `Patches`.

    The data fix the total brightness ten times better than all else, and it is a sum of
    exponentials. That bend of the posterior is taken out: chains move in u, and z is u with the
    whole history raised or lowered until the log of the brightness is linear in u.
    """

    def __init__(self, problem: Problem, centre: Array, chains: int) -> None:
        model, likelihood, point = problem.model, problem.likelihood, problem.at(centre)
        self._problem, self._centre, self._gain = problem, centre, point.prediction.gain
        self._starlight = ManyStarlights(point.prediction.light.populations, problem.blocks, chains)
        self._fixed = {
            n: np.tile(b.mean, (chains, 1)) for n, b in problem.blocks.items() if not b.free
        }
        self._whitening = likelihood.whiten(np.eye(likelihood.flux.size))
        self._onto_data = _projection(problem, point)
        first = next(iter(model.observations.values()))
        self._series = first.series if isinstance(first, Patches) else None
        self._terms = np.flatnonzero(~self._onto_data.any(axis=0))
        self._factors = [f for f in model.factors if f.unknown.name in problem.free]
        fixed = (
            f.at(point.values[f.unknown.name]) for f in model.factors if f not in self._factors
        )
        self._onto_data *= np.prod([np.ones(likelihood.flux.size), *fixed], axis=0)

        self._brighter = _brighter(problem)
        seen = point.prediction.data @ self._whitening
        seen[likelihood.limits] = 0.0
        self._meter = self._whitening @ seen / (seen @ seen)  # It reads 1 at the centre.
        self._meter[self._terms] = 0.0
        self._rate = point.plain_jacobian @ self._meter * self._brighter.any()

    def unbent(self, u: Array) -> Array:
        """z at each u. A point moves along one line, by as much as all others on that line."""
        along = self._brighter
        if not along.any():
            return u
        across = u - np.outer((u - self._centre) @ along / (along @ along), along)
        values = self._values(across)[0]
        data = self._data(values, self._starlight.at(values)[0])[0]
        return u + np.outer(self._lift(across, data)[0], along)

    def precision(self, z: Array) -> Array:
        """The Gauss–Newton Hessian by u, at one z."""
        point, change = self._problem.at(z), np.eye(z.size)
        if self._brighter.any():
            rate = point.plain_jacobian @ self._meter / (point.prediction.data @ self._meter)
            change += np.outer(self._rate - rate, self._brighter)
        jacobian = change @ point.jacobian()
        return jacobian @ jacobian.T + change @ change.T

    def at(self, u: Array) -> tuple[Array, Array]:
        """Half of |r|² + |z|² for each chain, and minus its slope by u."""
        problem, likelihood = self._problem, self._problem.likelihood
        values, slopes = self._values(u)
        flux, pull_on_stars = self._starlight.at(values)
        data, gain, factors = self._data(values, flux)
        lift, brightness = self._lift(u, data)
        z, raised = u + lift[:, None] * self._brighter, np.exp(lift)[:, None]
        misfit = likelihood.flux - data * raised
        if (series := self._series) is not None:
            # The data hold the brightness so well that the series need not follow it.
            velocity, dispersion = (values[name][:, 0] for name in kinematics.NAMES)
            terms = series.terms(velocity, dispersion)
            misfit[:, self._terms] -= terms[:, 5:] * self._gain[self._terms]
        residual = through = misfit @ self._whitening
        if (limits := likelihood.limits).size:
            residual[:, limits], slope, _ = one_sided(residual[:, limits])
            through = residual.copy()
            through[:, limits] *= slope

        weights, pulls = through @ self._whitening.T, {}
        if series is not None:
            on_terms = weights[:, self._terms] * (self._gain[self._terms] / series.width)
            widening = np.vecdot(on_terms, terms[:, 3:-2]) * dispersion / series.width
            pulls["velocity"] = np.vecdot(on_terms, terms[:, 4:-1])[:, None]
            pulls["velocity_dispersion"] = widening[:, None]
        weights *= raised
        on_lift = (np.vecdot(weights, data) - z @ self._brighter) * self._brighter.any()
        weights -= (on_lift / brightness)[:, None] * self._meter
        for factor, found in zip(self._factors, factors, strict=True):
            on_log = weights * data * factor.log_slope(found)
            pulls[factor.unknown.name] = on_log @ factor.spread.T
        pulls |= pull_on_stars((weights * gain) @ self._onto_data.T)
        pull = np.concatenate([pulls[name] * slope for name, slope in slopes.items()], axis=1)
        force = pull @ problem.factor - z + on_lift[:, None] * self._rate
        return (np.vecdot(residual, residual) + np.vecdot(z, z)) / 2, force

    def _values(self, u: Array) -> tuple[Values, Values]:
        problem = self._problem
        values, slopes, _ = problem.values(u @ problem.factor.T + problem.centre)
        return values | self._fixed, slopes

    def _data(self, values: Values, flux: Array) -> tuple[Array, Array | float, list[Array]]:
        """The data but for the series, the product of the free factors, and each of those."""
        factors = [factor.at(values[factor.unknown.name]) for factor in self._factors]
        gain: Array | float = 1.0
        for factor in factors:
            gain = gain * factor
        return flux @ self._onto_data * gain, gain, factors

    def _lift(self, u: Array, data: Array) -> tuple[Array, Array]:
        """By how much α is raised, and the brightness before that."""
        brightness = data @ self._meter if self._brighter.any() else np.ones(len(u))
        return (u - self._centre) @ self._rate - np.log(brightness), brightness


def _brighter(problem: Problem) -> Array:
    """The change of z that raises α by 1 at all ages; nil if the prior allows none."""
    change = np.zeros(problem.size)
    if "alpha" in problem.free:
        factor = problem.free["alpha"].factor
        uniform = np.linalg.lstsq(factor, np.ones(len(factor)), rcond=1e-5)[0]
        if np.abs(factor @ uniform - 1).max() < 1e-3:
            change[problem.columns["alpha"]] = uniform
    return change


def _projection(problem: Problem, point: Point) -> Array:
    """(node, datum). Patches are their own data, and the terms of their series have no node."""
    nodes = problem.model.nodes(point.values, problem.moving)
    rows = consecutive({i: own.wavelength.size for i, own in enumerate(nodes)}).values()
    whole = np.zeros((point.prediction.light.flux.size, point.residual.size))
    for own, row, part in zip(nodes, rows, problem.model.parts.values(), strict=True):
        projection, every = own.projection(point.values), np.eye(own.wavelength.size)
        matrix = projection.observe(every) if isinstance(projection, Weights) else every
        whole[row, part.start : part.start + matrix.shape[1]] = matrix
    return whole
