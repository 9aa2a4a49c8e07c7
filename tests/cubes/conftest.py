import pytest

import sfhwidgets as sfh


@pytest.fixture(scope="session")
def cube():
    return sfh.load_example("mock-cube")


@pytest.fixture(scope="session")
def maps(cube):
    return sfh.invert_cube(cube, target_snr=25, workers=1, progress=False)
