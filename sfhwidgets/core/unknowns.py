"""How a part of the model declares what it does not know."""

import math
from dataclasses import dataclass, field

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.core.correlations import CORRELATIONS, DEFAULT_CORRELATION

Values = dict[str, Array]  # Each unknown in its natural unit; a single number has shape (1,).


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
    _factors: dict[tuple[float, str], Array] = field(default_factory=dict, repr=False)

    def correlation(self, xi: float, form: str = DEFAULT_CORRELATION) -> Array:
        """The paper's Cor(u, u′)."""
        assert self.position is not None
        distance = np.abs(np.subtract.outer(self.position, self.position))
        return CORRELATIONS[form](distance / xi)

    def correlation_factor(self, xi: float, form: str = DEFAULT_CORRELATION) -> Array:
        """L, of shape (points, rank), with L Lᵀ = `correlation`.

        That matrix is numerically singular, so it is never inverted, and the directions that
        hold no variance are dropped.
        """
        if self.position is None:
            return np.eye(self.points.size)
        if xi == math.inf:
            return np.ones((self.points.size, 1))
        if (factor := self._factors.get((xi, form))) is None:
            variance, modes = np.linalg.eigh(self.correlation(xi, form))
            kept = variance > 1e-10 * variance[-1]
            # Fixing each mode's sign makes seeded draws the same with every LAPACK.
            factor = (modes * np.copysign(np.sqrt(np.abs(variance)), modes[0]))[:, kept][:, ::-1]
            if len(self._factors) > 256:
                self._factors.clear()
            self._factors[xi, form] = factor
        return factor

    def interpolation(self, points: Array) -> Array:
        """The matrix (axis, `points`) of linear interpolation, level beyond the ends."""
        return interpolation(self.points, points)


def interpolation(knots: Array, points: Array) -> Array:
    """The matrix (knot, point) of linear interpolation, level beyond the ends."""
    place = np.interp(points, knots, np.arange(knots.size))
    below = place.astype(int)
    columns = np.arange(points.size)
    matrix = np.zeros((knots.size + 1, points.size))
    matrix[below, columns] = 1 - (place - below)
    matrix[below + 1, columns] = place - below
    return matrix[:-1]


@dataclass(frozen=True, eq=False, kw_only=True)
class Unknown:
    """A function on `axis`, or one number, with its labels and its default prior."""

    name: str
    role: str  # Reports and panels group the unknowns by it, as "dust" or "kinematics".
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
    # Further columns of the prior's L, as (point, mode): changes that several values make together.
    shared_modes: Array | None = None
    log_if_given: bool = False  # Whether a mean or a σ from the user chooses the log form.

    @property
    def size(self) -> int:
        return 1 if self.axis is None else self.axis.points.size
