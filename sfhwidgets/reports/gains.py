"""The single numbers by which planned observations are compared."""

import numpy as np
import xarray as xr

from sfhwidgets.core.arrays import Array

GAINS = {
    "history": "degrees of freedom",
    "resolution": "resolution in age (dex)",
    "xi": "smallest ξ (dex)",
    "mass": "error of log M",
    "age": "error of log age",
    "metallicity": "error of [M/H]",
    "sfr": "error of log SFR",
    "dust": "error of A_V (mag)",
}
_PLAIN = {
    "history": "alpha_dof",
    "xi": "best_xi",
    "age": "log_age_light_std",
    "metallicity": "log_metallicity_light_std",
    "dust": "a_v_std",
}


def gain(plan: xr.Dataset, name: str) -> Array:
    """Along `snr`."""
    if name == "resolution":  # It means something only at ages that the data determine.
        widths = plan.alpha_kernel_width.where(plan.alpha_mean_index > 0.5)
        return np.array(
            [
                np.median(row[row > 0]) if (row > 0).any() else np.nan
                for row in np.atleast_2d(widths)
            ]
        )
    if name in _PLAIN:
        return np.atleast_1d(plan[_PLAIN[name]])
    total = "total_mass_formed" if name == "mass" else "sfr_100myr"
    return np.atleast_1d(plan[f"{total}_std"] / plan[total] / np.log(10))
