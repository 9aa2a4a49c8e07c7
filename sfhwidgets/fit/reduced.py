"""A small problem that stands in for a large one, near a known fit."""

from copy import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack, solve_triangular

from sfhwidgets.core.arrays import Array
from sfhwidgets.core.noise import Dense
from sfhwidgets.fit.likelihood import Likelihood, Term
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.problem import Point, Problem
from sfhwidgets.fit.template_error import TemplateError
from sfhwidgets.model.observations import Pixels
from sfhwidgets.model.sources.base import KnownFit, Shortcut, Tangent


def is_worth_reducing(problem: Problem) -> bool:
    pixels = problem.likelihood.pixels
    return bool(
        problem.size and pixels is not None and pixels.fitted.sum() >= Policy.shortcut_pixels
    )


@dataclass(frozen=True, eq=False)
class _Whitened(Term):
    """A term whose noise is given."""

    given: Dense | None = None

    @property
    def noise(self) -> Dense:
        assert self.given is not None
        return self.given


class Reduction:
    """The model and likelihood of `problem`, with each source's shortcut in place of the pixels.

    Up to a constant, χ² and its slope are exact at `point`.
    """

    def __init__(self, problem: Problem, point: Point) -> None:
        self._full = problem
        pixels = problem.likelihood.terms[Pixels.dim]
        own = pixels.part
        shortcuts = _shortcuts(problem, point)
        self._model = model = problem.model.with_shortcuts(shortcuts)
        part = model.parts[Pixels.dim]
        whitened = pixels.noise.whiten(np.vstack([each.shapes for each in shortcuts.values()]))
        root, used = _root(whitened @ whitened.T)
        # The data are the known fit's, plus the part of its residual that the shapes can reach.
        flux = model.predict(point.values, problem.moving).data[part]
        triangle = root[used, : used.size]
        residual = solve_triangular(triangle, (whitened @ point.residual[own])[used], lower=True)
        flux[used] += solve_triangular(triangle, residual, lower=True, trans="T")
        ones, exact = np.ones(flux.size), TemplateError(*np.zeros((2, flux.size)))
        terms: dict[str, Term] = {
            dim: replace(term, part=model.parts[dim])
            for dim, term in problem.likelihood.terms.items()
        }
        terms[Pixels.dim] = _Whitened(part, flux, ones, ones > 0, exact, given=Dense(root))
        self._likelihood = Likelihood(terms)
        small = Point(problem.on(model, self._likelihood), point.gaussian)
        self.offset = float(point.residual @ point.residual - small.residual @ small.residual)
        # The part of the data's pull on M that patches miss, as they cannot follow a kink.
        self.missed = self.first_missed = point.pull() - small.pull()
        self._tangents = [
            _Tangent(name, problem, point)
            for name, shortcut in shortcuts.items()
            if isinstance(shortcut.source, Tangent) and len(shortcut.source.free) > 1
        ]

    def information_at(self, point: Point, information: Array) -> Array:
        """The small problem's `information`, brought up to date with an exact point at its M."""
        information = information.copy()
        for tangent in self._tangents:
            own, change = tangent.place, tangent.change_at(point)
            information[own] = change @ information[own]
            information[:, own] = information[:, own] @ change.T
        return information

    def suits(self, problem: Problem) -> bool:
        """Whether `problem`, which has the same data and kinematics, has the same M."""
        return [(n, b.log, b.positive) for n, b in problem.free.items()] == [
            (n, b.log, b.positive) for n, b in self._full.free.items()
        ]

    def of(self, problem: Problem) -> Problem:
        """The small problem with the priors of `problem`. Its z is less by `shift`."""
        small = problem.on(self._model, self._likelihood)
        # A constant pull on M is the same as another mean for the prior.
        small.centre = problem.centre + problem.factor @ self.shift(problem)
        return small

    def shift(self, problem: Problem) -> Array:
        return self.missed @ problem.factor

    def corrected(self, missed: Array) -> "Reduction":
        """The same, with the pull that it was last seen to miss."""
        other = copy(self)
        other.missed = missed
        return other


class _Tangent:
    """A linearised source's derivatives elsewhere, as sums of those at the known fit."""

    def __init__(self, source: str, problem: Problem, point: Point) -> None:
        self._source = source
        self._names = [name for name in problem.free if name in problem.model.sources[source].names]
        self.place = np.r_[tuple(problem.slices[name] for name in self._names)]
        weight = problem.likelihood.fitted / problem.likelihood.error
        self._known = self._rows(point)
        rows = self._known * weight
        size = np.maximum(np.linalg.norm(rows, axis=1), 1e-300)
        self._onto_known = weight[:, None] * np.linalg.pinv(rows / size[:, None], 1e-3) / size

    def change_at(self, point: Point) -> Array:
        slopes = np.concatenate([point.slopes[name] for name in self._names]).clip(1e-300)
        change = (self._rows(point) - self._known) @ self._onto_known
        return np.eye(slopes.size) + change * slopes[:, None] / slopes

    def _rows(self, point: Point) -> Array:
        light = point.prediction.lights[self._source]
        return np.vstack([light.response(n, np.eye(point.values[n].size)) for n in self._names])


def _shortcuts(problem: Problem, point: Point) -> dict[str, Shortcut]:
    model, prediction = problem.model, point.prediction
    term = problem.likelihood.terms[Pixels.dim]
    pull = term.noise.pull_back(point.residual[term.part])
    knots = _knots(problem, term)
    shortcuts = {}
    for name, placed in model.sources.items():
        known = KnownFit(
            values=point.values,
            free=[unknown for unknown in problem.free if unknown in placed.names],
            moving=problem.moving,
            light=prediction.lights[name],
            gain=prediction.gain_of(name)[term.part],
            error=term.error,
            fitted=term.fitted,
            pull=pull,
            wavelength=model.observations[Pixels.dim].wavelength,
            knots=knots,
        )
        shortcuts[name] = placed.source.shortcut(known)
    return shortcuts


def _knots(problem: Problem, term: Term) -> Array:
    """The pixels between which the calibration is a straight line, and no segments meet."""
    model = problem.model
    peaks = model.factor("calibration").spread[:, term.part].argmax(axis=1)
    joins = np.flatnonzero(np.diff(model.factor("segment_scale").spread[:, term.part]).any(axis=0))
    gaps = np.flatnonzero(np.diff(np.log(model.observations[Pixels.dim].wavelength)) > 0.02)
    return np.unique(np.r_[0, peaks, joins, joins + 1, gaps, gaps + 1, term.flux.size - 1])


def _root(products: Array) -> tuple[Array, Array]:
    """R with R Rᵀ = `products`, and its rows that are independent, which form a triangle."""
    size = np.sqrt(np.maximum(products.diagonal(), 1e-300))
    factor, order, rank, _ = lapack.dpstrf(products / size / size[:, None], tol=1e-9, lower=True)
    root = np.zeros(products.shape)
    root[order - 1, :rank] = np.tril(factor)[:, :rank]
    return root * size[:, None], order[:rank] - 1
