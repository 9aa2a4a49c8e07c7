"""Whether a fit was made at the right redshift, and if not, at which to make it."""

from functools import cached_property

import numpy as np
import xarray as xr

from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.fit.flags import Flag, flags_of
from sfhwidgets.spectra.redshift import describe_search, find_redshift, redshift_text

_LARGEST_VELOCITY, _LARGEST_ROTATION = 300.0, 550.0  # km/s
# What a fit at a redshift too far off for its velocity to tell ends up with.
_SYMPTOMS = {"misfit", "chi2", "not_converged", "calibration", "at_limit", "lines_disagree"}
_SUSPECT_RAISE = 1.5  # of the model error
_SUSPECT_DISPERSION = 330.0  # km/s: blurring hides lines that are in the wrong places.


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
        return None if problem is None else Flag("redshift", problem[0])

    def better_redshift(self, posterior: xr.Dataset) -> float | None:
        """The redshift that this fit's flag advises, if it advises one."""
        problem = self._problem(posterior)
        return None if problem is None else problem[1]

    def _problem(self, posterior: xr.Dataset) -> tuple[str, float | None] | None:
        def number(name: str) -> float:
            return float(posterior.variables[name].values) if name in posterior.variables else 0.0

        stated, source = posterior.attrs["redshift"], posterior.attrs.get("redshift_source")
        velocity = number("velocity")
        if "is_bin" in posterior.attrs:  # It shares its cube's redshift, and the galaxy rotates.
            if abs(velocity) < _LARGEST_ROTATION:
                return None
            return (
                f"The bin moves at {velocity:.0f} km/s, so the masks miss its lines: it is another "
                "object, or the cube's redshift is off.",
                None,
            )
        moving = abs(velocity) > _LARGEST_VELOCITY
        suspect = (
            _SYMPTOMS & {flag.code for flag in flags_of(posterior)}
            or number("model_error_raised") > _SUSPECT_RAISE
            or number("velocity_dispersion") > _SUSPECT_DISPERSION
        )
        if not (moving or suspect or source in ("missing", "doubtful")):
            return None
        search = self.search
        reliable = search is not None and bool(search.reliable)
        advice, better = "Give its redshift.", None
        if search is not None:
            use = f" Give redshift={redshift_text(search)}." if reliable else f" {advice}"
            advice = describe_search(search) + use
            better = float(redshift_text(search)) if reliable else None
        if source == "missing":
            return f"No redshift was given, so this fit is at z = 0. {advice}", better
        if source == "doubtful":
            return f"The redshift was searched for, and may be wrong. {advice}", better
        if search is not None and reliable:
            off, error = (
                SPEED_OF_LIGHT * dz / (1 + stated)
                for dz in (search.redshift.item() - stated, search.redshift_std.item())
            )
            if abs(off) > max(_LARGEST_VELOCITY, 4 * error):
                return (
                    f"The redshift, {stated:.5g}, is off by {abs(off):.0f} km/s. {advice}",
                    better,
                )
        if not moving:
            return None
        better = round(float((1 + stated) * np.exp(velocity / SPEED_OF_LIGHT) - 1), 5)
        return (
            f"The stars move at {velocity:.0f} km/s, so the redshift is off, and the masks miss "
            f"the lines. Give redshift={better:.5f}."
        ), better
