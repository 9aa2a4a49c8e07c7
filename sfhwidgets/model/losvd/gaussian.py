"""A Gaussian distribution of velocities."""

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.model.losvd.base import LOSVD
from sfhwidgets.model.unknowns import Values


class Gaussian(LOSVD):
    is_gaussian = True

    def transform(self, k: Array, values: Values) -> tuple[Array, Values]:
        dispersion = values["velocity_dispersion"]
        value = np.exp(-1j * k * values["velocity"] - 0.5 * (k * dispersion) ** 2)
        return value, {
            "velocity": value * (-1j * k),
            "velocity_dispersion": value * (-dispersion * k**2),
        }

    def second_partials(self, k: Array, values: Values) -> dict[tuple[str, str], Array]:
        value, partials = self.transform(k, values)
        by_dispersion = partials["velocity_dispersion"]
        widening = -values["velocity_dispersion"] * k**2
        return {
            ("velocity", "velocity"): value * -(k**2),
            ("velocity", "velocity_dispersion"): by_dispersion * (-1j * k),
            ("velocity_dispersion", "velocity_dispersion"): by_dispersion * widening - value * k**2,
        }
