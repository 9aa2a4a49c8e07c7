"""The gas's lines, in one form for a fit and for a stack of fits."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from sfhwidgets.basics.hydrogen import LINES
from sfhwidgets.basics.labelled import variable
from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.gas.fluxes import saved_fluxes
from sfhwidgets.fit.gas.ionisation import RATIOS

MEASURED = ("gas_flux", "gas_flux_std", "gas_ew", "gas_ew_std")


class Ratios(NamedTuple):
    """Places in the BPT diagram. Each array is (2, object): N2, and then O3."""

    value: Array  # log10
    error: Array  # 0 for a limit
    side: Array  # where the truth lies: −1 below an upper limit, 1 above a lower one, or else 0


def has_gas(result: xr.Dataset) -> bool:
    return "gas_flux" in result.variables


def gas_lines(result: xr.Dataset) -> xr.Dataset:
    """Fluxes, equivalent widths and `gas_is_seen` along `gas_line`, of a result that has gas."""
    if "gas_is_seen" in result:
        return result[[*MEASURED, "gas_is_seen"]]
    fluxes = saved_fluxes(result)
    seen = [(fluxes.shows if name in LINES else fluxes.is_seen)(name) for name in fluxes.names]
    marks = variable("gas_line", seen, "1", "the line is detected")
    return result[list(MEASURED)].assign(gas_is_seen=marks)


def bpt_ratios(result: xr.Dataset) -> Ratios:
    """Of those objects that show at least one line of each ratio. The other gives a 2σ limit."""
    names = [name for pair in RATIOS for name in pair]
    if not has_gas(result) or not np.isin(names, result.gas_line).all():
        return Ratios(*np.empty((3, 2, 0)))
    lines = gas_lines(result).sel(gas_line=names).transpose("gas_line", ...)
    flux, error, seen = (  # (ratio, numerator or denominator, object)
        lines[name].values.reshape(2, 2, -1) for name in ("gas_flux", "gas_flux_std", "gas_is_seen")
    )
    flux = np.where(seen, flux, np.maximum(flux, 0) + 2 * error)
    placed = seen.any(axis=1).all(axis=0) & (flux > 0).all(axis=(0, 1))
    flux, error, seen = (array[..., placed] for array in (flux, error, seen))
    side = 1.0 * seen[:, 0] - seen[:, 1]
    in_dex = np.linalg.norm(error / flux, axis=1) / np.log(10)
    return Ratios(np.log10(flux[:, 0] / flux[:, 1]), np.where(side, 0.0, in_dex), side)
