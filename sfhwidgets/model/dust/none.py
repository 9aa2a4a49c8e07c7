"""No dust."""

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.model.dust.base import DustModel, Grid
from sfhwidgets.model.unknowns import Axis, Unknown, Values


class NoDust(DustModel):
    label = "No dust"

    def unknowns(self, ages: Axis, wavelength: Array) -> list[Unknown]:
        return []

    def optical_depth(self, values: Values, grid: Grid) -> tuple[Array, Values]:
        return np.zeros_like(grid.opacity), {}
