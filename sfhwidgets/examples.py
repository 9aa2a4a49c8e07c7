"""Spectra and cubes to try the package on, by name."""

from pathlib import Path

import xarray as xr

from sfhwidgets.basics.notices import silenced
from sfhwidgets.cubes.mock import mock_cube
from sfhwidgets.cubes.read import read_cube
from sfhwidgets.files import resources
from sfhwidgets.spectra import examples

CUBES = {"mock-cube": "Mock cube: a rotating disc", "sami-230776": "SAMI 230776: a cube"}


def load_example(name: str) -> xr.Dataset:
    """Load a spectrum or a cube to try the package on.

    Parameters
    ----------
    name : str
        "manga-old" and "manga-blue" are real spectra, and are bundled. "mock-cube" is computed when
        you ask for it. Three are downloaded on first use: the starburst "ngc7714", binned to R =
        100 as in the paper; the same unbinned, "ngc7714-native"; and "sami-230776", the cube of a
        giant elliptical.

    Returns
    -------
    xarray.Dataset
        A spectrum for `invert`, or a cube for `invert_cube`.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> sfh.load_example("manga-old").flux.dims
    ('wavelength',)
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
