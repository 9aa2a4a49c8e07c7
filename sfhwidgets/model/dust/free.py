"""An optical depth that is itself unknown, and the same at all ages (Sect. 2.2.4)."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.model import curves
from sfhwidgets.model.dust.base import DustModel, Grid
from sfhwidgets.model.unknowns import Axis, Unknown, Values

_ANCHOR = 1e4  # Å


class FreeLaw(DustModel):
    """τ(λ). A grey offset trades against the SFR's level, so the prior pins the red end."""

    label = "Free law τ(λ)"

    def unknowns(self, ages: Axis, wavelength: Array) -> list[Unknown]:
        blue, red = wavelength.min() * 0.999, wavelength.max() * 1.001
        # Even steps in √λ: fine in the UV, where τ is steep, yet below ξ in the near-IR.
        grid = np.linspace(np.sqrt(blue), np.sqrt(red), 80) ** 2
        axis = Axis(
            "tau_wavelength", grid, "Angstrom", "rest wavelength", grid, "Å", (500, 10000, 50)
        )
        anchor = min(_ANCHOR, blue + 0.9 * (red - blue))
        # A step in σ, as in the paper's tables, would put a step in τ; this default tapers.
        sigma = np.interp(grid, [max(0.55 * anchor, blue), anchor], [0.8, 0.1])
        mean = 0.15 * curves.TAU_PER_MAGNITUDE * curves.calzetti(grid)
        return [
            Unknown(
                name="tau", role="dust", symbol="τ", long_name="effective optical depth", axis=axis,
                mean=mean, sigma=sigma, xi=3000.0, log=True,
            )
        ]  # fmt: skip

    def optical_depth(self, values: Values, grid: Grid) -> tuple[Array, Values]:
        return values["tau"], {"tau": np.ones_like(grid.opacity)}

    def priors_with_infrared(self, unknowns: Mapping[str, Unknown]) -> dict[str, dict[str, Any]]:
        """The absorbed light sets the grey offset, so the red end is as free as the rest."""
        return {"tau": {"sigma": 0.8, "linear": (unknowns["tau"].mean, 1.0)}}

    def notices(self, wavelength: Array) -> list[str]:
        if wavelength.max() >= _ANCHOR:
            return []
        return [
            f"The data stop at {wavelength.max():.0f} Å, short of 1 µm: τ is anchored to its "
            "prior at that red end, and the level of the SFR and the mass rest on it."
        ]
