"""Whether a fit's bands hold the truth of its mock."""

import numpy as np
from scipy import stats

import sfhwidgets as sfh
from sfhwidgets.bases.ages import bin_edges

TOTALS = (
    "total_mass_formed", "total_mass_surviving", "sfr_10myr", "sfr_100myr", "log_age_light",
    "log_age_mass", "metallicity_light", "metallicity_mass", "a_v",
)  # fmt: skip


def distances(fit):
    """For α and each total, how many σ the truth lies from the estimate."""
    found = {}
    for name in ("alpha", *TOTALS):
        value, std, truth = (fit[name + suffix].values.ravel() for suffix in ("", "_std", "_true"))
        if not np.all(std > 0) or np.isnan(truth).any():  # No dust, or no surviving mass.
            found[name] = np.empty(0)
        elif name == "alpha" or name.startswith("log"):
            found[name] = np.abs(truth - value) / std
        else:  # The band of a positive value is symmetric in its logarithm.
            found[name] = np.abs(np.log(truth / value)) / (std / value)
    return found


def sampled_distances(fit, samples):
    """The same from the truth's rank among the draws, as a Gaussian's distance at that rank."""
    below = {n: samples[n] < fit[f"{n}_true"] for n in ("alpha", *TOTALS)}
    return {n: np.abs(stats.norm.ppf(b.mean(("chain", "draw")))).ravel() for n, b in below.items()}


def true_masses(mock, bins):
    """The mass that a mock formed in each of these bins."""
    lower, upper = bin_edges(mock.log_age.values)
    formed = np.r_[0, np.cumsum(mock.mass_formed_true.values)]
    return np.diff(np.interp(np.r_[bins.age_lower, bins.age_upper[-1]], [lower[0], *upper], formed))


def binned_misses(fit, mock, edges=None):
    """(bin, offset or error), in dex. Of the resolved bins, only those that are measured."""
    bins = sfh.binned_history(fit, edges)
    mass, error = bins.mass_formed.values, bins.mass_formed_std.values
    truth = np.maximum(true_masses(mock, bins), 1e-2 * mass)
    misses = np.c_[np.log10(mass / truth), error / mass / np.log(10)]
    return misses[~bins.is_limit.values] if edges is None else misses


def share_within(distances, levels):
    """The share of these distances that a band of each level, such as 0.68, holds."""
    half_widths = stats.norm.ppf(0.5 + np.asarray(levels) / 2)
    return (distances[:, None] < half_widths).mean(axis=0)
