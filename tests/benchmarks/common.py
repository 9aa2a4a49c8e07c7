"""Timing, printing, and pPXF set up with our own templates."""

import time
import warnings

import numpy as np
from joblib import Parallel, delayed
from ppxf.ppxf import ppxf

import sfhwidgets as sfh
from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.model.galaxy import Galaxy
from sfhwidgets.model.resolution import Resolution

SDSS_STEP = 1e-4 * np.log(10)
Z = 0.02
AS_MADE = {"dust": "calzetti", "model_error": 0}  # How `mock_spectrum` makes a galaxy by default.
# History and one reddening, and nothing else: what regularised pPXF fits with fixed kinematics.
HISTORY_AND_REDDENING = {
    "ebv": sfh.Prior(xi=np.inf),
    "metallicity": sfh.Prior(mean=Z, sigma=0),
    **dict.fromkeys(("velocity", "velocity_dispersion", "calibration"), sfh.Prior(sigma=0)),
}


def optical_mock(alpha, ebv, seed):
    """2900 pixels of 69 km/s, at S/N 25."""
    window = (3700, 3700 * np.exp(2900 * SDSS_STEP))
    truth = {"alpha": alpha, "ebv": ebv, "metallicity": Z}
    return sfh.mock_spectrum(
        truth=truth, windows=[window], resolving_power=1 / SDSS_STEP, seed=seed
    )


def timed(work, repeats=5):
    """The median time in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return float(np.median(times)), result


def on_all_cores(work, cases):
    def quietly(case):
        warnings.simplefilter("ignore")
        return work(*case) if isinstance(case, tuple) else work(case)

    return Parallel(-1)(delayed(quietly)(case) for case in cases)


def report(label, measured):
    print(f"  {label:<52} {measured}", flush=True)


class Ppxf:
    """A spectrum on an even grid in ln λ, and the basis on the same grid, ready for pPXF."""

    def __init__(self, spectrum, metallicities=(Z,), by_light=False):
        basis = sfh.load_basis().sel(metallicity=list(metallicities))
        stretch, wavelength = 1 + spectrum.redshift, spectrum.wavelength.values
        index = np.round(np.log(wavelength / wavelength[0]) / SDSS_STEP).astype(int)
        grid = wavelength[0] * np.exp(SDSS_STEP * np.arange(-100, index[-1] + 101))
        smoothing = np.interp(grid, wavelength, Resolution.of(spectrum, basis).smoothing)
        galaxy = Galaxy(basis, spectrum.redshift, spectrum.distance_mpc, 0.0)
        per_mass = galaxy.continuum(grid, np.full(grid.size, SDSS_STEP), smoothing)
        per_mass = (per_mass / galaxy.duration[:, None, None]).transpose(2, 0, 1)
        unit = np.median(spectrum.flux.values)
        # pPXF's weights are near 1 in sum, and stand for either mass or light.
        norm = np.median(per_mass, axis=0) if by_light else np.median(per_mass)
        self.mass_per_weight = unit / norm
        self.templates, self.galaxy = per_mass / norm, galaxy
        self.arguments = {
            "galaxy": np.interp(grid[100:-100], wavelength, spectrum.flux.values) / unit,
            "noise": np.interp(grid[100:-100], wavelength, spectrum.error.values) / unit,
            "velscale": SDSS_STEP * SPEED_OF_LIGHT,
            "goodpixels": np.unique(index[spectrum.good.values]),
            "lam": grid[100:-100] / stretch,
            "lam_temp": grid / stretch,
            "start": [0.0, 150.0],
            "degree": -1,
            "reddening": 0.5,
            "quiet": True,
        }

    def fit(self, regul, **options):
        templates = self.templates[..., 0] if self.templates.shape[2] == 1 else self.templates
        return ppxf(templates, regul=regul, **({"moments": -2} | self.arguments | options))

    def masses(self, fit):
        return (fit.weights.reshape(self.templates.shape[1:]) * self.mass_per_weight).sum(axis=1)
