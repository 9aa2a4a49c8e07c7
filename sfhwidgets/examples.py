"""Spectra and cubes to try the package on, by name."""

from pathlib import Path

import xarray as xr

from sfhwidgets import resources
from sfhwidgets.cubes.mock import mock_cube
from sfhwidgets.cubes.read import read_cube
from sfhwidgets.notices import silenced
from sfhwidgets.spectra import examples

CUBES = {"mock-cube": "Mock cube: a rotating disc", "sami-230776": "SAMI 230776: a cube"}


def load_example(name: str) -> xr.Dataset:
    """A spectrum or a cube, by name.

    The real spectra "manga-old" and "manga-blue" are bundled, and "mock-cube" is made on the spot.
    These are downloaded on first use: "ngc7714", binned to R = 100 as in the paper;
    "ngc7714-native"; and "sami-230776", the cube of a giant elliptical.
    """
    if name == "mock-cube":
        return mock_cube()
    if name == "sami-230776":
        with silenced():
            arms = (f"cubes/230776_A_sectors_{arm}.fits.gz" for arm in ("blue", "red"))
            cube = read_cube([resources.fetch(arm) for arm in arms])
        return cube.assign_attrs(citation="The SAMI Galaxy Survey: Croom et al. 2021")
    if name not in examples.EXAMPLES:
        listed = ", ".join([*examples.EXAMPLES, *CUBES])
        raise ValueError(f"There is no example {name!r}: use {listed}.")
    return examples.example_spectrum(name)


def is_example_cube(source: str) -> bool:
    return source in CUBES and not Path(source).is_file()
