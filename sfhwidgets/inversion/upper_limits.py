"""Which SFRs the data detect, and upper limits for the others."""

import numpy as np

from sfhwidgets.inversion.derived import TOTALS, Derived
from sfhwidgets.inversion.diagnostics import Linearisation
from sfhwidgets.inversion.problem import Problem
from sfhwidgets.labelled import Array

_RECENT = ("sfr_10myr", "sfr_100myr")
# The largest error of ln SFR, from the data alone, that counts as a detection. For a mean SFR
# that is 2σ above nil. One bin is narrower than the resolution, and so has a larger error.
_DETECTED, _DETECTED_BIN = 0.5, 1.5


def upper_limits(
    problem: Problem, linear: Linearisation, found: Derived, gradients: Array
) -> dict[str, Array]:
    """The 2σ limits of `sfr` and the recent SFRs; NaN where they are detected, or fixed.

    `gradients` holds those of the totals by M.
    """
    size, own = found.profiles["sfr"].size, problem.slices.get("alpha")
    values = np.r_[found.profiles["sfr"], [found.totals[name] for name in _RECENT]]
    limits = np.full(values.size, np.nan)
    if own is not None:
        columns = [list(TOTALS).index(name) for name in _RECENT]
        of_logs = np.vstack([np.eye(size), gradients[own, columns].T / values[size:, None]])
        prior = ((of_logs @ problem.factor[own]) ** 2).sum(axis=1)
        posterior = (of_logs @ linear.covariance[own, own] * of_logs).sum(axis=1)
        free = prior > 0
        from_data = np.maximum(1 / posterior[free] - 1 / prior[free], 0)
        needed = np.r_[np.full(size, _DETECTED_BIN), np.full(len(_RECENT), _DETECTED)][free]
        rise = _two_sigma_rise(1 / prior[free], from_data)
        limits[free] = np.where(from_data * needed**2 < 1, values[free] * np.exp(rise), np.nan)
    if _lines_show_young_stars(problem):  # However unsure their amount, they are there.
        limits[size:] = np.nan
        limits[:size][problem.model.galaxy.age_upper < 1e7] = np.nan
    return {"sfr": limits[:size]} | dict(zip(_RECENT, limits[size:], strict=True))


def _two_sigma_rise(from_prior: Array, from_data: Array) -> Array:
    """The rise δ of ln SFR that adds 4 to the objective, given the two precisions of ln SFR.

    The prior is Gaussian in δ, but the light is linear in the SFR itself, so the data's term is
    (e^δ − 1)². That makes the limit far tighter than two linearised errors.
    """
    rise = np.minimum(2 / np.sqrt(from_prior), np.log1p(2 / np.sqrt(from_data + 1e-100)))
    for _ in range(5):  # Newton's method, from above on a convex function
        gain = np.expm1(rise)
        excess = from_prior * rise**2 + from_data * gain**2 - 4
        rise -= excess / (2 * from_prior * rise + 2 * from_data * gain * (gain + 1))
    return rise


def _lines_show_young_stars(problem: Problem) -> bool:
    lines = problem.likelihood.terms.get("line")
    return lines is not None and bool(np.any((lines.flux > 3 * lines.error) & ~lines.is_limit))
