"""The paper's correlation."""

import numpy as np

from sfhwidgets.core.arrays import Array


def gaussian(distance: Array) -> Array:
    """exp(−Δ²/ξ²)."""
    return np.exp(-(distance**2))
