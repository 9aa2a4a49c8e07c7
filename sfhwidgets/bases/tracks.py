"""What the readers return for each metallicity, and its assembly into a basis."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from sfhwidgets.bases.arrays import basis_from_arrays
from sfhwidgets.labelled import Array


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
    ionizing_rate: Array | None = None
    lines: dict[float, Array] = field(default_factory=dict)


def assemble(tracks: Sequence[Track], name: str) -> xr.Dataset:
    """One basis from tracks of one model, each of which may have its own ages."""
    first = tracks[0]
    for track in tracks:
        if track.imf != first.imf or not np.array_equal(track.wavelength, first.wavelength):
            raise ValueError(
                f"{name} mixes IMFs or wavelength grids: keep one set of models in a folder."
            )
    if len({track.metallicity for track in tracks}) < len(tracks):
        raise ValueError(f"{name} holds a metallicity twice: keep one file for each.")
    parts = [
        basis_from_arrays(
            track.wavelength,
            np.log10(np.maximum(track.age, 1.0)),
            track.metallicity,
            track.luminosity,
            medium=track.medium,
            fwhm=track.fwhm,
            surviving_fraction=track.surviving_fraction,
            ionizing_rate=track.ionizing_rate,
            lines=track.lines,
            name=name,
            imf=track.imf,
            citation=track.citation,
        )
        for track in sorted(tracks, key=lambda track: track.metallicity)
    ]
    shared = [key for key in parts[0].data_vars if all(key in part for part in parts)]
    return xr.concat(
        [part[shared] for part in parts],
        "metallicity",
        data_vars="minimal",
        coords="minimal",
        compat="override",
        join="inner",
    )
