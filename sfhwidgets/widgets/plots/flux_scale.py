"""The y axis of the spectrum. It runs from 0 to 1, with the residuals under the flux.

Both parts share one figure, because a second would slow every repaint.
"""

from dataclasses import dataclass, replace

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.reports import display
from sfhwidgets.widgets.plots.base import decade_ticks

FLOOR = 0.27  # Where the flux begins.
_ZERO, _PER_SIGMA = 0.115, 0.022


@dataclass(frozen=True)
class FluxScale:
    low: float  # The flux at the floor and at the top; their logarithms if `log`.
    high: float
    log: bool
    exponent: int  # of the unit in which ticks are labelled

    @classmethod
    def holding(cls, low: float, high: float) -> "FluxScale":
        """For these positive fluxes, with room above them for the names of lines."""
        exponent = int(np.floor(np.log10(high)))
        if high > 20 * low:
            return cls(np.log10(max(low / 6, high / 1e3)), np.log10(2.5 * high), True, exponent)
        return cls(0.0, 1.3 * high, False, exponent)

    def between(self, bottom: float, top: float) -> "FluxScale":
        """The scale that shows what now lies between these heights."""
        shares = (np.array([bottom, top]) - FLOOR) / (1 - FLOOR)
        low, high = self.low + shares * (self.high - self.low)
        return replace(self, low=float(low), high=float(high))

    def height(self, flux: Array) -> Array:
        """NaN for a flux under the floor."""
        level = np.log10(np.maximum(flux, 1e-300)) if self.log else flux
        share = (level - self.low) / (self.high - self.low)
        return FLOOR + (1 - FLOOR) * np.where(share < -0.05, np.nan, np.minimum(share, 2))

    def floored(self, flux: Array) -> Array:
        return np.nan_to_num(self.height(flux), nan=FLOOR)

    def ticks(self) -> dict[float, str]:
        unit = 10.0**self.exponent
        if self.log and self.high - self.low > 0.8:
            powers = decade_ticks(self.low - self.exponent, self.high - self.exponent)
            values = {10**power: text for power, text in powers.items()}
        else:
            ends = np.array([self.low, self.high])
            low, high = (10**ends if self.log else ends) / unit
            values = {value: f"{value:g}" for value in display.round_ticks(low, high, 4)}
        fluxes = {float(self.height(np.array(v * unit))): text for v, text in values.items()}
        sigmas = {float(residual_height(np.array(s))): f"{s:+}σ".replace("-", "−") for s in (-3, 3)}
        return {y: text for y, text in fluxes.items() if y >= FLOOR} | sigmas


def residual_height(sigmas: Array) -> Array:
    return _ZERO + _PER_SIGMA * np.clip(sigmas, -5, 5)
