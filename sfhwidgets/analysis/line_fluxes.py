"""The fluxes of the hydrogen lines in a fitted spectrum."""

import numpy as np
import xarray as xr

from sfhwidgets.basics.hydrogen import LINES
from sfhwidgets.basics.notices import warn
from sfhwidgets.files.formats import as_posterior
from sfhwidgets.fit.gas.fluxes import Fluxes, saved_fluxes
from sfhwidgets.fit.gas.windows import WAVELENGTHS, Excess


def measure_lines(posterior: xr.Dataset, *, floor: float = 0.05) -> dict[str, tuple[float, float]]:
    """Measure the hydrogen lines above the starlight of a fit.

    This allows for the stellar absorption under each line. If the fit has gas, these are its
    `gas_flux`. If the lines were masked, they are fitted now, above its starlight.

    Parameters
    ----------
    posterior : xarray.Dataset
        A fit, as from `invert`.
    floor : float
        A fraction of each flux that is added to its error in quadrature, for the errors of the
        calibration and of the models.

    Returns
    -------
    dict
        ``{line: (flux, error)}`` in erg/s/cm², as `with_lines` takes it.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> lines = sfh.measure_lines(sfh.invert(sfh.load_example("manga-blue")))
    >>> flux, error = lines["Halpha"]
    >>> sorted(lines)
    ['Halpha', 'Hbeta', 'Hdelta', 'Hgamma']
    """
    posterior = as_posterior(posterior)
    if {"line_is_measured", "model_gas_flux"} <= set(posterior) and "gas_flux" not in posterior:
        # Its lines were fitted as blends, and only these fluxes were kept.
        columns = (posterior[name].values.tolist() for name in ("line", "line_flux", "line_error"))
        return {name: (flux, error) for name, flux, error in zip(*columns, strict=True)}
    fluxes = saved_fluxes(posterior) if "gas_flux" in posterior else _above_the_model(posterior)
    found = {name: fluxes[name] for name in LINES if name in fluxes}
    if not found:
        raise ValueError("No hydrogen line is covered and resolved: give their fluxes as a table.")
    return {n: (flux, float(np.hypot(error, floor * flux))) for n, (flux, error) in found.items()}


def _above_the_model(posterior: xr.Dataset) -> Fluxes:
    every = np.ones(posterior.wavelength.size, dtype=bool)
    starlight = posterior.model_flux - posterior.get("model_gas_flux", 0)
    excess = Excess(posterior, starlight.values, every)
    covered = [name for name in LINES if excess.around(WAVELENGTHS[name]).size]
    obstacles = {name: excess.obstacle(name) for name in covered}
    warn(f"{LINES[name].symbol} is not measured: {why}." for name, why in obstacles.items() if why)
    names = [name for name in covered if not obstacles[name]]
    return excess.measure(names, posterior.velocity.item())[0] if names else {}
