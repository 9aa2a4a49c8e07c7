"""A running median that is safe on short arrays."""

import numpy as np
from scipy import ndimage

from sfhwidgets.core.arrays import Array


def median_filter(values: Array, size: int) -> Array:
    """The median of `size` values round each, mirrored at the ends.

    SciPy's own mirroring reads beyond the array when `size` is twice its length plus one.
    """
    if not values.size:
        return values.copy()
    half = size // 2
    padded = np.pad(values, half, "reflect")
    return ndimage.median_filter(padded, size, mode="nearest")[half : half + values.size]
