"""Thousands of pixels as a few hundred numbers, for fits near a known one.

Dust and calibration are smooth, and within one stretch of a spectrum all populations are mixtures
of a few shapes. So the spectrum is cut into overlapping patches, and each shape of each patch
becomes a node of the usual model, at the patch's wavelength. See docs/method.md.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.core.arrays import Array, consecutive
from sfhwidgets.fit.likelihood import Term
from sfhwidgets.fit.problem import Point, Problem
from sfhwidgets.model import kinematics
from sfhwidgets.model.kinematics import By
from sfhwidgets.model.metallicity import MetallicityTable
from sfhwidgets.model.observations import Motion, Nodes, Observation, Pixels
from sfhwidgets.model.unknowns import Values, interpolation

_CANDIDATES, _MOST_SHAPES = 30, 12
_FAINTEST_SHAPE, _FAINTEST_MISSED = 1.0, 0.03  # in σ of its patch
_LEAST_LIGHT = 0.02  # Each age counts as giving at least this share, for another fit may want it.
_ORDERS = 6  # of the series for a change of the kinematics
# Its term of order n is the sum of vⁱ (s/2)ʲ / (i! j!) over i + 2j = n.
_POWERS = np.array([(i, j) for j in range(_ORDERS) for i in range(_ORDERS + 1 - 2 * j)]).T
_COEFFICIENTS = (
    np.equal.outer([1, 2] @ _POWERS, np.arange(-4, _ORDERS + 1))
    / (2.0 ** _POWERS[1] * special.factorial(_POWERS).prod(axis=0))[:, None]
)


class Patches(Observation):
    """It takes the place of the pixels, whose change is that of these data times `shapes`.

    If the kinematics are free, the last few data are the terms of a series in their change.
    """

    dim, prefix, units, in_aperture = Pixels.dim, Pixels.prefix, Pixels.units, True

    def __init__(self, problem: Problem, point: Point) -> None:
        model, values, term = problem.model, point.values, problem.likelihood.terms[self.dim]
        assert model.pixels is not None
        nodes, wavelength = model.nodes(values, problem.moving)[0], model.pixels.wavelength
        projection, knots = nodes.projection(values), _knots(problem, term)
        starlight, transmission, changes = _light(point, nodes)
        seen = projection.observe(np.vstack([starlight, transmission]))
        dimming = np.maximum(seen[1], 1e-12) * point.prediction.gain[term.part]
        weight = term.fitted * dimming / term.error
        # With the residual among the shapes, χ²'s slope is right for every change of the light.
        pull = term.noise.pull_back(point.residual[term.part]) * term.error
        kept = np.array([seen[0] * weight, pull])
        changes = _main_shapes(projection.observe(changes) * weight, kept[0])

        hats = interpolation(wavelength[knots], wavelength)
        local = [_local_shapes(kept, changes, hat) for hat in hats]
        shapes = np.concatenate(local)
        # What each patch misses is faint, but adds up. A last patch holds it for all of them.
        missed = _orthonormal(changes - changes @ shapes.T @ shapes, _FAINTEST_MISSED)
        measures = np.vstack([shapes, missed - missed @ shapes.T @ shapes])
        measures = projection.pull_back(measures * weight)
        counts = [*map(len, local), len(missed)]
        middle = np.argmin(np.abs(np.cumsum(kept[0] ** 2) - kept[0] @ kept[0] / 2))
        self.pixel = np.repeat([*knots, middle], counts)  # at which each node stands
        self.shapes = np.vstack(
            [shapes * (term.error / (dimming[knots] @ hats)), missed * term.error / dimming[middle]]
        )
        (table,) = nodes.table.parts
        rows = [
            own for own in consecutive(dict(enumerate(counts))).values() if own.stop > own.start
        ]
        measured = np.concatenate([_measured(table, measures[own]) for own in rows], axis=-1)
        velocity, dispersion = (float(values[name][0]) for name in kinematics.NAMES)
        self.wavelength = wavelength[self.pixel]
        self._nodes = Nodes(
            self.wavelength * np.exp(-velocity / SPEED_OF_LIGHT),
            MetallicityTable(nodes.table.grid, [measured]),
        )

        self.series: Series | None = None
        if problem.moving:
            width = float(np.hypot(dispersion, np.median(model.pixels.resolution.total_kms)))
            at_nodes = measures @ (starlight * transmission)
            self.series = Series(velocity, dispersion, width, at_nodes / (at_nodes @ at_nodes))
            moved = point.prediction.moved([("velocity",) * n for n in range(1, _ORDERS + 1)])
            unit = width ** np.c_[1 : _ORDERS + 1] / point.prediction.gain[self.pixel].mean()
            self.shapes = np.vstack([self.shapes, moved[:, term.part] * unit])
            self._nodes = replace(self._nodes, projection=partial(_Moved, self.series))
            self.wavelength = np.r_[self.wavelength, np.full(_ORDERS, np.nan)]

    def nodes(self, motion: Motion) -> Nodes:
        return self._nodes


@dataclass(frozen=True)
class Series:
    """A broadened spectrum at another velocity and dispersion, as a sum of its own derivatives."""

    velocity: float
    dispersion: float
    width: float  # of the narrowest features, in km/s: the unit of the series
    brightness: Array  # The weights of the nodes that give 1 for the known fit.

    def terms(self, velocity: Array, dispersion: Array) -> Array:
        """(..., 5 + order): four zeros, then the coefficients of exp(v D + s D²/2) from order 0.

        A derivative by v lowers the order by one, and one by s/2 lowers it by two.
        """
        # The series would diverge further out, so there it stands still.
        v = np.minimum(np.maximum((velocity - self.velocity) / self.width, -1.0), 1.0)
        s = np.minimum((dispersion**2 - self.dispersion**2) / self.width**2, 1.0)
        powers = v[..., None] ** _POWERS[0] * s[..., None] ** _POWERS[1]
        return powers @ _COEFFICIENTS


class _Moved:
    """The projection that follows the nodes with the terms of the series."""

    def __init__(self, series: Series, values: Values) -> None:
        velocity, dispersion = (values[name][0] for name in kinematics.NAMES)
        self._series, self._terms = series, series.terms(velocity, dispersion)
        self._rate = dispersion / series.width**2

    def observe(self, rows: Array, by: Sequence[By] = ((),)) -> Array:
        terms = (rows @ self._series.brightness)[:, None] * [self._derivative(n) for n in by]
        return np.concatenate([rows * [[not names] for names in by], terms], axis=1)

    def pull_back(self, weights: Array, by: Sequence[By] = ((),)) -> Array:
        terms = (weights[:, -_ORDERS:] * [self._derivative(n) for n in by]).sum(axis=1)
        still = weights[:, :-_ORDERS] * [[not names] for names in by]
        return still + terms[:, None] * self._series.brightness

    def _derivative(self, by: By) -> Array:
        shifts, widenings = (by.count(name) for name in kinematics.NAMES)
        first, width = 5 - shifts - 2 * widenings, self._series.width
        found = self._terms[first : first + _ORDERS] * (self._rate**widenings / width**shifts)
        return found + self._terms[3 : 3 + _ORDERS] / width**2 if widenings == 2 else found


def _knots(problem: Problem, term: Term) -> Array:
    """The pixels between which the calibration is a straight line, and no segments meet."""
    model = problem.model
    curve, segments = (model.factor(name) for name in ("calibration", "segment_scale"))
    peaks = curve.spread[:, term.part].argmax(axis=1)
    joins = np.flatnonzero(np.diff(segments.spread[:, term.part]).any(axis=0))
    gaps = np.flatnonzero(np.diff(np.log(model.observations[Pixels.dim].wavelength)) > 0.02)
    return np.unique(np.r_[0, peaks, joins, joins + 1, gaps, gaps + 1, term.flux.size - 1])


def _light(point: Point, nodes: Nodes) -> tuple[Array, Array, Array]:
    """At these nodes: the light before dust, its mean transmission, and its likely changes.

    The changes are (row, node), by the amount and by the Z of each age.
    """
    light, own, z = (
        point.prediction.light,
        slice(nodes.wavelength.size),
        point.values["metallicity"],
    )
    each = light.intrinsic[:, own]
    passed = np.broadcast_to(light.transmission[:, own], each.shape)
    brightness = (each * passed) @ (1 / np.maximum(light.flux[own], 1e-3 * light.flux[own].mean()))
    share = light.sfr * brightness
    transmission = share @ passed / share.sum()
    relative = passed.mean(axis=1) / transmission.mean()
    least = _LEAST_LIGHT * share.sum() / np.maximum(brightness, 1e-12 * brightness.max())
    amount = ((2 * light.sfr + least) * relative)[:, None]
    changes = np.vstack([each * amount, nodes.table.derivative(z, 1) * (amount * z[:, None])])
    return (light.sfr * relative) @ each, transmission, changes


def _main_shapes(rows: Array, known: Array) -> Array:
    """The largest principal components of `rows`, once `known` is taken out of each."""
    rows = rows - np.outer(rows @ known / (known @ known), known)
    return np.linalg.eigh(rows @ rows.T)[1][:, -_CANDIDATES:].T @ rows


def _local_shapes(kept: Array, candidates: Array, hat: Array) -> Array:
    """`hat` times shapes that are orthonormal under it: those `kept`, and the largest others."""
    inside = np.flatnonzero(hat)
    near, root = slice(inside[0], inside[-1] + 1), np.sqrt(hat[inside[0] : inside[-1] + 1])
    first = kept[:, near] * root
    first = _orthonormal(first / np.maximum(np.linalg.norm(first, axis=1), 1e-300)[:, None], 1e-4)
    others = candidates[:, near] * root
    others = _orthonormal(others - others @ first.T @ first, _FAINTEST_SHAPE)[-_MOST_SHAPES:]
    shapes = np.zeros((len(first) + len(others), hat.size))
    shapes[:, near] = np.vstack([first, others]) * root
    return shapes


def _orthonormal(rows: Array, least: float) -> Array:
    """The principal axes of `rows` along which they reach beyond `least`, the largest last."""
    variance, axes = np.linalg.eigh(rows @ rows.T)
    used = variance > max(least**2, 1e-10 * variance[-1])
    return (axes[:, used] / np.sqrt(variance[used])).T @ rows


def _measured(table: Array, measures: Array) -> Array:
    """`table` @ `measures`ᵀ, over the few nodes where the measures are not nil."""
    size = np.abs(measures).max(axis=0)
    used = np.flatnonzero(size > 1e-7 * size.max())
    near = slice(used[0], used[-1] + 1)
    flat = table.reshape(-1, table.shape[2])
    return (flat[:, near] @ measures[:, near].T).reshape(*table.shape[:2], -1)
