"""How a part of the model declares what it does not know."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from sfhwidgets.core.arrays import Array

Values = dict[str, Array]  # Each unknown in its natural unit; a single number has shape (1,).
Role = Literal["history", "metallicity", "dust", "kinematics", "calibration", "gas", "geometry"]


@dataclass(frozen=True, eq=False)
class Axis:
    """The grid on which an unknown function is sampled."""

    dim: str
    points: Array
    units: str
    long_name: str
    position: Array | None  # What ξ is a distance in; None if the points are independent.
    xi_units: str = ""
    xi_range: tuple[float, float, float] = (0.1, 2.0, 0.01)  # from, to, step: sliders and scans
    _factors: dict[float, Array] = field(default_factory=dict, repr=False)

    def correlation(self, xi: float) -> Array:
        """exp(−Δ²/ξ²), the paper's Cor(u, u′)."""
        assert self.position is not None
        return np.exp(-((np.subtract.outer(self.position, self.position) / xi) ** 2))

    def correlation_factor(self, xi: float) -> Array:
        """L, of shape (points, rank), with L Lᵀ = `correlation`.

        That matrix is numerically singular, so it is never inverted, and the directions that
        hold no variance are dropped.
        """
        if self.position is None:
            return np.eye(self.points.size)
        if xi == math.inf:
            return np.ones((self.points.size, 1))
        if (factor := self._factors.get(xi)) is None:
            variance, modes = np.linalg.eigh(self.correlation(xi))
            kept = variance > 1e-10 * variance[-1]
            # Fixing each mode's sign makes seeded draws the same with every LAPACK.
            factor = (modes * np.copysign(np.sqrt(np.abs(variance)), modes[0]))[:, kept][:, ::-1]
            if len(self._factors) > 256:
                self._factors.clear()
            self._factors[xi] = factor
        return factor

    def interpolation(self, points: Array) -> Array:
        """The matrix (axis, `points`) of linear interpolation, level beyond the ends."""
        return interpolation(self.points, points)


def interpolation(knots: Array, points: Array) -> Array:
    """The matrix (knot, point) of linear interpolation, level beyond the ends."""
    place, columns = np.interp(points, knots, np.arange(knots.size)), np.arange(points.size)
    below, matrix = place.astype(int), np.zeros((knots.size + 1, points.size))
    matrix[below, columns], matrix[below + 1, columns] = 1 - (place - below), place - below
    return matrix[:-1]


@dataclass(frozen=True, eq=False, kw_only=True)
class Unknown:
    """A function on `axis`, or one number, with its labels and its default prior."""

    name: str
    role: Role
    symbol: str
    long_name: str
    units: str = "1"
    axis: Axis | None = None
    mean: float | Array
    sigma: float | Array
    xi: float = math.inf
    log: bool = False
    limits: tuple[float, float] = (-math.inf, math.inf)  # Where the model is defined.
    ceiling: float = math.inf  # A lower upper limit, which holds unless the prior's mean is above.
    # The mean and σ of a positive prior that is not logarithmic. It is then the default form, and
    # the mean and σ above serve the other forms.
    linear: tuple[float | Array, float] | None = None
    log_if_given: bool = False  # Whether a mean or a σ from the user chooses the log form.

    @property
    def size(self) -> int:
        return 1 if self.axis is None else self.axis.points.size


def age_axis(log_age: Array) -> Axis:
    return Axis("log_age", log_age, "log10(yr)", "log age", log_age, "dex")
