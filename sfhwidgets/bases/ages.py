"""The age grid: bins of 0.1 dex, and the averaging of tabulated populations over them."""

import numpy as np

from sfhwidgets.core.arrays import Array

STEP = 0.1  # dex
FULL_GRID = np.arange(60, 103) / 10  # log10 yr: 1 Myr to 16 Gyr


def bins_within(log_age: Array) -> Array:
    """The bins whose centres a table of these ages spans."""
    slack = 0.01
    return FULL_GRID[(log_age.min() - slack <= FULL_GRID) & (log_age.max() + slack >= FULL_GRID)]


def bin_edges(log_age: Array) -> tuple[Array, Array]:
    """Lower and upper age of each bin, in years.

    The 1 Myr bin reaches down to age 0: stars younger than 0.9 Myr give a quarter of the
    ionising photons of a steady star formation, so the lines would be wrong without them.
    """
    lower = np.where(np.isclose(log_age, FULL_GRID[0]), 0.0, 10 ** (log_age - STEP / 2))
    return lower, 10 ** (log_age + STEP / 2)


def averaging_weights(tabulated: Array, bins: Array) -> Array:
    """Weights (bin, tabulated age) that average over each bin in time.

    The table is interpolated linearly in log age, and held constant beyond its ends.
    """
    lower, upper = bin_edges(bins)
    times = lower[:, None] + np.outer(upper - lower, (np.arange(200) + 0.5) / 200)
    log_times, nodes = np.log10(times), np.maximum(tabulated, 0.0)  # Age 0 stands at 1 yr.
    return np.stack(
        [np.interp(log_times, nodes, one).mean(axis=1) for one in np.eye(nodes.size)], axis=1
    )


def age_label(log_age: float) -> str:
    """An age as people say it: 6.5 is "3.2 Myr", 10 is "10 Gyr"."""
    years = float(f"{10.0**log_age:.2g}")
    value, unit = (years / 1e9, "Gyr") if years >= 1e9 else (years / 1e6, "Myr")
    return f"{value:g} {unit}"
