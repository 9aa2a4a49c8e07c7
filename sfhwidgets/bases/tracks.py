"""What the readers return for each metallicity, and its assembly into a basis."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from sfhwidgets.bases.ages import averaging_weights
from sfhwidgets.bases.arrays import SOLAR_METALLICITY, basis_from_arrays
from sfhwidgets.core.arrays import Array


class UnsuitableModel(ValueError):
    """A whole file, but not one that can serve as a basis."""


@dataclass(frozen=True)
class Track:
    """One population followed in age, in the units of `basis_from_arrays`."""

    metallicity: float
    age: Array  # yr
    wavelength: Array
    luminosity: Array  # (age, wavelength)
    imf: str
    citation: str
    medium: str = "vacuum"
    fwhm: float | Array | None = None
    surviving_fraction: Array | None = None
    remnant_fraction: Array | None = None
    ionizing_rate: Array | None = None
    lines: dict[float, Array] = field(default_factory=dict)
    solar_metallicity: float = SOLAR_METALLICITY

    @property
    def missing(self) -> Array:
        """Where `luminosity` holds no light. In the far UV of cool stars, a zero is real."""
        return ~np.isfinite(self.luminosity) | ((self.luminosity <= 0) & (self.wavelength > 1600))

    def at_ages(self, kept: Array) -> "Track":
        by_age = ("age", "luminosity", "surviving_fraction", "remnant_fraction", "ionizing_rate")
        tables = {name: t[kept] for name in by_age if (t := getattr(self, name)) is not None}
        return replace(self, lines={at: t[kept] for at, t in self.lines.items()}, **tables)


def assemble(tracks: Sequence[Track], name: str) -> xr.Dataset:
    """One basis from tracks of one model, each of which may have its own ages.

    Its luminosity is NaN wherever a track has no light.
    """
    tracks = [track.at_ages(np.flatnonzero(~track.missing.all(axis=1))) for track in tracks]
    tracks = [track for track in tracks if track.age.size > 1] or tracks[:1]
    first = tracks[0]
    for track in tracks:
        if track.imf != first.imf or not np.array_equal(track.wavelength, first.wavelength):
            raise ValueError(
                f"{name} mixes IMFs or wavelength grids: keep one set of models in a folder."
            )
    if len({track.metallicity for track in tracks}) < len(tracks):
        raise ValueError(f"{name} holds a metallicity twice: keep one file for each.")
    parts = [_binned(track, name) for track in sorted(tracks, key=lambda track: track.metallicity)]
    shared = [key for key in parts[0].data_vars if all(key in part for part in parts)]
    ages = np.unique(np.concatenate([part.log_age.values for part in parts]))
    return xr.concat(
        [part[shared].reindex(log_age=ages) for part in parts],
        "metallicity",
        data_vars="minimal",
        coords="minimal",
        compat="override",
        join="inner",
    )


def _binned(track: Track, name: str) -> xr.Dataset:
    log_age, missing = np.log10(np.maximum(track.age, 1.0)), track.missing
    basis = basis_from_arrays(
        track.wavelength,
        log_age,
        track.metallicity,
        np.where(missing, 0.0, track.luminosity),
        medium=track.medium,
        fwhm=track.fwhm,
        surviving_fraction=track.surviving_fraction,
        remnant_fraction=track.remnant_fraction,
        ionizing_rate=track.ionizing_rate,
        lines=track.lines,
        name=name,
        imf=track.imf,
        solar_metallicity=track.solar_metallicity,
        citation=track.citation,
    )
    if missing.any():
        by_age, by_wavelength = np.argsort(log_age), np.argsort(track.wavelength)
        weights = averaging_weights(log_age[by_age], basis.log_age.values)
        basis.luminosity.values[0, weights @ missing[by_age][:, by_wavelength] > 0] = np.nan
    return basis
