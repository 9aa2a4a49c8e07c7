"""Reasons to distrust a fit: each has a code for programs, and a message with its remedy."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from sfhwidgets.inversion.inputs import Inputs
from sfhwidgets.inversion.problem import Problem
from sfhwidgets.inversion.solver import Minimum

_PLAUSIBLE_MASS = (1e2, 1e14)  # M☉

# Each code, and its few words for a table.
LABELS = {
    "not_converged": "not converged",
    "chi2": "χ²ν far from 1",
    "narrow_range": "narrow range",
    "at_limit": "at a limit",
    "calibration": "calibration far off",
    "negative": "negative value",
    "absurd_mass": "absurd mass",
    "second_minimum": "second minimum",
    "not_repeatable": "not repeatable",
}


class Flag(NamedTuple):
    code: str
    message: str


def flags_of(posterior: xr.Dataset) -> list[Flag]:
    codes, messages = posterior.attrs["flag_codes"].split(), posterior.attrs["flags"].splitlines()
    return list(map(Flag, codes, messages))


def as_attrs(flags: Iterable[Flag]) -> dict[str, str]:
    flags = list(flags)
    return {
        "flags": "\n".join(flag.message for flag in flags),
        "flag_codes": " ".join(flag.code for flag in flags),
    }


def flagged(posterior: xr.Dataset, flag: Flag) -> xr.Dataset:
    return posterior.assign_attrs(as_attrs([*flags_of(posterior), flag]))


def find(problem: Problem, minimum: Minimum, inputs: Inputs, mass: float | None) -> list[Flag]:
    """`mass` is the mass formed, or None if it is only relative."""
    found = []

    def flag(code: str, message: str) -> None:
        found.append(Flag(code, message))

    if not minimum.converged:
        flag(
            "not_converged",
            f"The fit did not converge in {minimum.iterations} iterations: lower σ, raise ξ, "
            "or set an error_floor.",
        )
    count = int(problem.likelihood.fitted.sum())
    chi2 = float(minimum.point.residual @ minimum.point.residual) / count
    if is_far_from_one(chi2, count):
        cause = (
            "the model or the errors do not describe the data, so the bands are too narrow"
            if chi2 > 1
            else "the errors are probably too large, and the bands too wide"
        )
        flag("chi2", f"χ²ν = {chi2:.3g} is far from 1: {cause}. Try rescale_errors=True.")
    if np.ptp(np.log(problem.model.rest_wavelength)) < 0.1:
        flag(
            "narrow_range",
            "The data span less than 10% in wavelength, so the history rests on the finest "
            "details of the models, whatever the mean index says. Add a wider range.",
        )
    for name, block in problem.free.items():
        unknown, values = block.unknown, minimum.point.values[name]
        if block.at_limit(values).any():
            owner = "the basis" if name == "metallicity" else "the model"
            flag(
                "at_limit",
                f"The {unknown.long_name} reaches a limit of {owner} ({block.limits[0]:g} to "
                f"{block.limits[1]:g}): its value and error there mean little.",
            )
        if name == "calibration" and (np.abs(values / block.mean - 1) > 5 * block.sigma).any():
            flag(
                "calibration",
                f"The calibration had to range from {values.min():.2f} to {values.max():.2f}, "
                "far beyond its prior: dust and mass are unreliable. Mask the part that misfits.",
            )
        if unknown.log and values.min() < 0:
            flag("negative", f"The {unknown.long_name} goes negative: log=True keeps it positive.")
    if mass is not None and not _PLAUSIBLE_MASS[0] < mass < _PLAUSIBLE_MASS[1]:
        flag(
            "absurd_mass",
            f"A mass of {mass:.1e} M☉ is absurd: check flux_unit (a scale such as 1e-17) and "
            "the distance.",
        )
    return found


def is_far_from_one(chi2_reduced: float, count: int, factor: float = 1.5) -> bool:
    """Whether χ²ν is off by more than `factor`, and by more than chance allows."""
    beyond_chance = abs(chi2_reduced - 1) > 4 * np.sqrt(2 / count)
    return bool(beyond_chance and not 1 / factor < chi2_reduced < factor)


def second_minimum(gap: float) -> Flag:
    """`gap` is the other minimum's objective less that of the one reported."""
    verdict = f"better by {-gap:.1f}" if gap < 0 else f"worse by {gap:.1f}"
    remedy = " Search with starts=8, or" if gap < 0 else " To be rid of it,"
    return Flag(
        "second_minimum",
        f"There is a second minimum, {verdict} in χ² plus prior, which the bands do not show."
        f"{remedy} lower σ or raise ξ.",
    )
