"""Which SFRs the data detect, and upper limits for the others."""

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.core.diagnostics import Linearisation
from sfhwidgets.fit.derived import Derived
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.problem import Problem
from sfhwidgets.fit.rule import Rule, ages_of_light, widest_span, within

_RECENT = ("sfr_10myr", "sfr_100myr")


def upper_limits(
    problem: Problem, linear: Linearisation, found: Derived, link_doubt: float
) -> dict[str, Array]:
    """The 2σ limits of `sfr` and the recent rates; NaN where they are detected, or fixed."""
    sfr, own = found.profiles["sfr"], problem.slices.get("alpha")
    if own is None:
        return {"sfr": sfr * np.nan} | dict.fromkeys([*_RECENT, "ssfr_100myr"], np.array(np.nan))

    def judged(parts: Array) -> tuple[Array, Array]:
        """The limit of each row's sum over the ages, and its relative error from the data alone."""
        total = parts.sum(axis=1)
        shares = parts / np.maximum(total, 1e-300)[:, None]
        prior = ((shares @ problem.factor[own]) ** 2).sum(axis=1)
        posterior = (shares @ linear.covariance[own, own] * shares).sum(axis=1)
        from_prior = 1 / np.where(prior > 0, prior, np.nan)
        from_data = np.maximum(1 / np.where(prior > 0, posterior, np.nan) - from_prior, 1e-100)
        return total * np.exp(two_sigma_rise(from_prior, from_data)), from_data**-0.5

    # However unsure their amount, they are there.
    ionising = _lines_show_young_stars(problem) and link_doubt < Policy.some_doubt
    limit, error = judged(np.diag(sfr))
    galaxy, light = problem.model.galaxy, found.profiles["light_fraction"]
    seen = (error < Policy.detected_bin) | (ionising & (galaxy.age_upper < 1e7))
    # The smaller ξ is, the larger the error of one bin, though its stars are as plainly there.
    ages = galaxy.ages.points
    is_decided = Rule().is_near(linear.kernel[own, own].sum(axis=1))
    is_at_an_end = ~within(ages, widest_span(galaxy.ages.dim, ages))
    seen |= within(ages, ages_of_light(ages, light)) & (is_decided | is_at_an_end)
    limits = {"sfr": np.where(seen, np.nan, limit)}
    detected = ionising
    for name in _RECENT:
        # A period's light can be well measured while its mass is not. What is detected in the
        # last 10 Myr is also detected in the last 100.
        mass = found.parts[name]
        limit, error = judged(np.array([mass, light * (mass > 0)]))
        detected = detected or bool((error < Policy.detected_sfr).any())
        limits[name] = np.where(detected, np.nan, limit[0])
    # The mass is far better known than an SFR that is not detected.
    limits["ssfr_100myr"] = limits["sfr_100myr"] / found.totals["total_mass_surviving"]
    return limits


def two_sigma_rise(from_prior: Array, from_data: Array) -> Array:
    """The rise δ of ln SFR that adds 4 to the objective, given the two precisions of ln SFR.

    The prior is Gaussian in δ, but the light is linear in the SFR itself, so the data's term is
    (e^δ − 1)². That makes the limit far tighter than two linearised errors.
    """
    rise = np.minimum(2 / np.sqrt(from_prior), np.log1p(2 / np.sqrt(from_data)))
    for _ in range(5):  # Newton's method, from above on a convex function
        gain = np.expm1(rise)
        excess = from_prior * rise**2 + from_data * gain**2 - 4
        rise -= excess / (2 * from_prior * rise + 2 * from_data * gain * (gain + 1))
    return rise


def _lines_show_young_stars(problem: Problem) -> bool:
    lines = problem.likelihood.terms.get("line")
    return lines is not None and bool(
        np.any((lines.flux > Policy.detected * lines.error) & ~lines.is_limit)
    )
