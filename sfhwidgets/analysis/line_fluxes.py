"""The fluxes of the hydrogen lines in a fitted spectrum."""

import numpy as np
import xarray as xr

from sfhwidgets.formats import as_posterior
from sfhwidgets.hydrogen import LINES
from sfhwidgets.inversion.emission import WAVELENGTHS, Excess
from sfhwidgets.notices import warn


def measure_lines(posterior: xr.Dataset, *, floor: float = 0.05) -> dict[str, tuple[float, float]]:
    """``{line: (flux, error)}`` for `with_lines`, from the data above the fitted starlight.

    The stellar absorption under each line is thereby allowed for. Lines are Gaussians of one
    velocity and width, fitted together with their forbidden neighbours and a local offset.
    `floor`, a fraction of the flux, joins each error in quadrature, for the calibration's and
    the models' share.
    """
    posterior = as_posterior(posterior)
    if "model_gas_flux" in posterior and "line_is_measured" in posterior:  # They were blended.
        columns = (posterior[name].values.tolist() for name in ("line", "line_flux", "line_error"))
        return {name: (flux, error) for name, flux, error in zip(*columns, strict=True)}
    every = np.ones(posterior.wavelength.size, dtype=bool)
    excess = Excess(
        posterior, (posterior.model_flux - posterior.get("model_gas_flux", 0)).values, every
    )
    covered = [name for name in LINES if excess.around(WAVELENGTHS[name]).size]
    obstacles = {name: excess.obstacle(name) for name in covered}
    warn(f"{LINES[name].symbol} is not measured: {why}." for name, why in obstacles.items() if why)
    if not (names := [name for name in covered if not obstacles[name]]):
        raise ValueError("No hydrogen line is covered and resolved: give their fluxes as a table.")
    found, _ = excess.measure(names, posterior.velocity.item())
    return {n: (found[n][0], float(np.hypot(found[n][1], floor * found[n][0]))) for n in names}
