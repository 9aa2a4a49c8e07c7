"""The fluxes of the hydrogen lines in a fitted spectrum."""

import numpy as np
import xarray as xr

from sfhwidgets.basics.hydrogen import LINES
from sfhwidgets.basics.notices import warn
from sfhwidgets.files.formats import as_posterior
from sfhwidgets.fit.emission import WAVELENGTHS, Excess


def measure_lines(posterior: xr.Dataset, *, floor: float = 0.05) -> dict[str, tuple[float, float]]:
    """Measure the hydrogen lines above the starlight of a fit.

    This allows for the stellar absorption under each line. The lines are Gaussians of one velocity
    and width, which are fitted together with their forbidden neighbours and a local offset.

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
