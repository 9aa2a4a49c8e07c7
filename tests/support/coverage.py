"""Whether a fit's bands hold the truth of its mock."""

import numpy as np

TOTALS = (
    "total_mass_formed", "total_mass_surviving", "sfr_10myr", "sfr_100myr", "log_age_light",
    "log_age_mass", "metallicity_light", "metallicity_mass", "a_v",
)  # fmt: skip


def linearised_hits(fit):
    """(α and each total, 2): the share of values within the 68% and the 95% band."""
    rows = []
    for name in ("alpha", *TOTALS):
        value, std, truth = (fit[name + suffix].values for suffix in ("", "_std", "_true"))
        if not np.all(std > 0) or np.isnan(truth).any():  # No dust, or no surviving mass.
            rows.append([np.nan, np.nan])
            continue
        if name == "alpha" or name.startswith("log"):
            distance = np.abs(truth - value) / std
        else:  # The band of a positive value is symmetric in its logarithm.
            distance = np.abs(np.log(truth / value)) / (std / value)
        rows.append([np.mean(distance < 0.9945), np.mean(distance < 1.96)])
    return rows


def sampled_hits(fit, samples):
    rows = []
    for name in ("alpha", *TOTALS):
        rank = (samples[name] < fit[f"{name}_true"]).mean(("chain", "draw")).values
        rows.append([np.mean(np.abs(rank - 0.5) <= half) for half in (0.34, 0.475)])
    return rows
