"""A mock cube that carries its truth: a rotating disc that is old inside and young outside."""

import numpy as np
import xarray as xr
from scipy import ndimage

from sfhwidgets.analysis.mocks import blank_pixels
from sfhwidgets.bases.load import DEFAULT_BASIS, as_basis, checksum
from sfhwidgets.basics.labelled import variable
from sfhwidgets.core.arrays import Array
from sfhwidgets.core.threads import one_thread
from sfhwidgets.cubes.dataset import cube_dataset
from sfhwidgets.fit.derived import TOTALS, Derived
from sfhwidgets.fit.options import Options
from sfhwidgets.model.forward import ForwardModel
from sfhwidgets.model.unknowns import Values
from sfhwidgets.spectra.dataset import galaxy_attributes

_SIDE, _ARCSEC, _REDSHIFT = 21, 1.0, 0.03
_TILT, _ANGLE = np.radians(45), np.radians(30)
_CENTRAL_SNR, _BLUR = 22.0, 0.6  # The noise is blurred by this many spaxels, as resampling does.
_TRUTHS = ("log_age_light", "log_metallicity_light", "a_v", "total_mass_formed", "sfr_100myr")


def mock_cube(seed: int = 0) -> xr.Dataset:
    """Each `X_true` is a map."""
    basis = as_basis(DEFAULT_BASIS)
    attrs, _ = galaxy_attributes("mock cube", _REDSHIFT, None, 0.0)
    blank = blank_pixels([(3750, 5900)], 2500, 1 + _REDSHIFT).assign_attrs(attrs)
    y, x = np.mgrid[:_SIDE, :_SIDE] - _SIDE // 2
    along = x * np.cos(_ANGLE) + y * np.sin(_ANGLE)
    radius = np.hypot(along, (y * np.cos(_ANGLE) - x * np.sin(_ANGLE)) / np.cos(_TILT))
    velocity = 220 * np.sin(_TILT) * np.tanh(radius / 3) * along / np.maximum(radius, 1e-9)
    dispersion = 70 + 90 * np.exp(-radius / 3)
    clean = np.empty((_SIDE, _SIDE, blank.wavelength.size))
    truths = {name: np.empty(radius.shape) for name in _TRUTHS}
    with one_thread():
        model = ForwardModel(blank, basis, Options(dust="calzetti"))
        for at in np.ndindex(radius.shape):
            values = _galaxy(model, radius[at])
            values["velocity"][:], values["velocity_dispersion"][:] = velocity[at], dispersion[at]
            clean[at] = model.predict(values, moving=True).data
            totals = Derived(model, values).totals
            for name, truth in truths.items():
                truth[at] = totals[name]

    centre = np.median(clean[_SIDE // 2, _SIDE // 2])
    error = np.sqrt((clean / centre + 0.2) / 1.2) * centre / _CENTRAL_SNR  # The sky adds its own.
    noise = np.random.default_rng(seed).normal(size=clean.shape)
    noise = ndimage.gaussian_filter(noise, (_BLUR, _BLUR, 0), mode="wrap")
    flux = clean + error * noise / noise.std()
    cube = cube_dataset(
        blank.wavelength.values, blank.resolving_power.values, flux, error, error > 0
    )
    labels = TOTALS | {name: ("km/s", name) for name in ("velocity", "velocity_dispersion")}
    for name, truth in (truths | {"velocity": velocity, "velocity_dispersion": dispersion}).items():
        units, what = labels[name]
        cube[f"{name}_true"] = variable(("y", "x"), truth, units, f"true {what}")
    return cube.assign_attrs(
        attrs,
        wcs=_wcs(),
        spaxel_arcsec=_ARCSEC,
        error_source="stated",
        mock_basis=checksum(basis),
        notices="",
    )


def _galaxy(model: ForwardModel, radius: float) -> Values:
    """Star formation rises and then falls, and does both later further out."""
    values = {name: np.full(u.size, u.mean, float) for name, u in model.unknowns.items()}
    since_start: Array = 13.0 - np.minimum(10 ** (model.galaxy.ages.points - 9), 12.9)  # Gyr
    sfr = since_start * np.exp(-since_start / (1.0 + 0.35 * radius)) + 1e-4
    mass = 1e9 * np.exp(-radius / 3.4)
    values["alpha"] = np.log(sfr * mass / (sfr @ model.galaxy.duration))
    values["metallicity"][:] = 0.022 * 10 ** (-0.025 * radius)
    values["ebv"][:] = 0.03 + 0.12 * np.exp(-(((radius - 4) / 2.5) ** 2))
    return values


def _wcs() -> str:
    from astropy.io import fits

    cards = {"CTYPE1": "RA---TAN", "CTYPE2": "DEC--TAN", "CRVAL1": 150.0, "CRVAL2": 2.0}
    cards |= dict.fromkeys(("CRPIX1", "CRPIX2"), _SIDE // 2 + 1.0)
    return fits.Header(cards | {"CDELT1": -_ARCSEC / 3600, "CDELT2": _ARCSEC / 3600}).tostring()
