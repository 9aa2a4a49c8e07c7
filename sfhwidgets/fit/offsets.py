"""Errors in a basis's scales of mass, age and Z. No residual can show them.

A basis whose stars are all too faint for their mass, or are labelled too old or too rich in metals,
fits as well as the right one. So these offsets change no fit, and only widen its errors.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.derived import DECLARED
from sfhwidgets.fit.options import Options


class Offsets(NamedTuple):
    """The 1σ size of each, in dex."""

    mass: float = 0.0
    age: float = 0.0
    metallicity: float = 0.0

    @classmethod
    def of(cls, options: Options, model_error: float, free: Collection[str]) -> "Offsets":
        """Those of a fit with these `free` unknowns. What the user has fixed has no error."""
        is_free = [name in free for name in ("alpha", "alpha", "metallicity")]
        return cls(*np.multiply(USUAL, is_free) * (model_error * options.hidden_errors))

    def shifts(self) -> Array:
        """(offset, total): by how many dex each one moves each total."""
        return np.array(self)[:, None] * _POWERS

    def errors(self, totals: Array) -> Array:
        """What they add to the errors of the totals, which are in the order of `DECLARED`."""
        in_dex = np.linalg.norm(self.shifts(), axis=0)
        return in_dex * np.where(_IN_LOG, np.log(10) * totals, 1.0)

    def drawn(self, totals: Array, rng: np.random.Generator) -> Array:
        """(draw, total): `totals` of that shape, each draw with offsets of its own."""
        in_dex = rng.normal(size=(len(totals), len(self))) @ self.shifts()
        return np.where(_IN_LOG, totals * 10**in_dex, totals + in_dex)


# Two bases differ by √2 times the error of one, and `make bench BENCH=offsets` measures that. The
# hidden error of the features covers most of the difference in age.
USUAL = Offsets(mass=0.065, age=0.03, metallicity=0.07)
_POWERS = np.transpose([(t.formed + t.left, t.aged, t.solar) for t in DECLARED.values()])
_IN_LOG = np.array([total.in_log for total in DECLARED.values()])
