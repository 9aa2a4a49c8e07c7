import os

import pytest
from hypothesis import HealthCheck, settings
from support.data import CASES, REAL_DATA

import sfhwidgets as sfh

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)  # fmt: skip
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def missing():
    """Skips a test for want of something, but fails it in CI, where nothing may be wanting."""
    return pytest.fail if os.environ.get("CI") == "true" else pytest.skip


@pytest.fixture(scope="session")
def real(missing):
    """The folder of real files. The named bases and examples are taken from it too."""
    if not (REAL_DATA / "surveys").is_dir():
        missing("the real spectra and models are absent: set SFHWIDGETS_DATA to their folder")
    os.environ["SFHWIDGETS_DATA"] = str(REAL_DATA)
    return REAL_DATA


@pytest.fixture(scope="session")
def bc03():
    return sfh.load_basis("bc03")


@pytest.fixture(scope="session")
def mock():
    return sfh.mock_spectrum()


@pytest.fixture(scope="session")
def fit(mock):
    return sfh.invert(mock)


@pytest.fixture(scope="session")
def two_minima():
    """A mock, and the arguments under which its objective has a second minimum."""
    draw_from = {
        "alpha": sfh.Prior(sigma=2),
        "metallicity": sfh.Prior(mean=0.015, sigma=0.5, xi=1.5),
    }
    mock = sfh.mock_spectrum("bc03", dust="none", draw_from=draw_from, seed=124)
    return mock, {"basis": "bc03", "dust": "none", "defaults": 1}


@pytest.fixture(scope="session")
def columns():
    """Wavelength, flux and error of a small galaxy at z = 0.05, to write into files."""
    galaxy = sfh.mock_spectrum(windows=[(3500, 8000)], resolving_power=150, redshift=0.05)
    return tuple(galaxy[name].values for name in ("wavelength", "flux", "error"))


@pytest.fixture(scope="session")
def cases(missing):
    """The folder of awkward files, which all hold one mock at z = 0.05."""
    if not CASES.is_dir():
        missing("the awkward files are absent: they lie in `cases`, beside SFHWIDGETS_DATA")
    return CASES
