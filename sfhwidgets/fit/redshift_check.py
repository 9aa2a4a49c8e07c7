"""Whether a fit was made at the right redshift, and if not, at which to make it."""

from functools import cached_property

import numpy as np
import xarray as xr

from sfhwidgets.basics.messages import Message
from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.fit.flags import Flag, flags_of
from sfhwidgets.fit.policy import Policy
from sfhwidgets.spectra.redshift import describe_search, find_redshift, redshift_text

# What a fit at a redshift too far off for its velocity to tell ends up with.
_SYMPTOMS = {"misfit", "chi2", "not_converged", "calibration", "at_limit", "lines_disagree"}


class RedshiftCheck:
    """It searches the spectrum once, and only if a fit gives cause."""

    def __init__(self, spectrum: xr.Dataset) -> None:
        self._spectrum = spectrum

    @cached_property
    def search(self) -> xr.Dataset | None:
        try:
            return find_redshift(self._spectrum)
        except ValueError:  # There are too few pixels.
            return None

    def flag(self, posterior: xr.Dataset) -> Flag | None:
        problem = self._problem(posterior)
        return None if problem is None else Flag("redshift", problem)

    def _problem(self, posterior: xr.Dataset) -> str | None:
        def number(name: str) -> float:
            return float(posterior.variables[name].values) if name in posterior.variables else 0.0

        stated, source = posterior.attrs["redshift"], posterior.attrs.get("redshift_source")
        velocity = number("velocity")
        if "is_bin" in posterior.attrs:  # It shares its cube's redshift, and the galaxy rotates.
            if abs(velocity) < Policy.largest_rotation:
                return None
            return (
                f"The bin moves at {velocity:.0f} km/s, so the masks miss its lines: it is another "
                "object, or the cube's redshift is off."
            )
        moving = abs(velocity) > Policy.largest_velocity
        suspect = (
            _SYMPTOMS & {flag.code for flag in flags_of(posterior)}
            or number("model_error_raised") > Policy.suspect_raise
            or number("velocity_dispersion") > Policy.suspect_dispersion
        )
        if not (moving or suspect or source in ("missing", "doubtful")):
            return None
        search = self.search
        reliable = search is not None and bool(search.reliable)
        advice = Message("Give its redshift.", redshift=None)
        if search is not None:
            use = _give(float(redshift_text(search))) if reliable else advice
            advice = Message("{} {}", describe_search(search), use)
        if source == "missing":
            return Message("No redshift was given, so this fit is at z = 0. {}", advice)
        if source == "doubtful":
            return Message("The redshift was searched for, and may be wrong. {}", advice)
        if search is not None and reliable:
            off, error = (
                SPEED_OF_LIGHT * dz / (1 + stated)
                for dz in (search.redshift.item() - stated, search.redshift_std.item())
            )
            if abs(off) > max(Policy.largest_velocity, 4 * error):
                return Message(
                    "The redshift, {:.5g}, is off by {:.0f} km/s. {}", stated, abs(off), advice
                )
        if not moving:
            return None
        return Message(
            "The stars move at {:.0f} km/s, so the redshift is off, and the masks miss the "
            "lines. {}",
            velocity,
            _give(round(float((1 + stated) * np.exp(velocity / SPEED_OF_LIGHT) - 1), 5)),
        )


def _give(redshift: float) -> Message:
    return Message("{Give redshift}.", redshift=redshift)
