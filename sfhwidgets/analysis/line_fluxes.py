"""The fluxes of the hydrogen lines in a fitted spectrum."""

import numpy as np
import xarray as xr

from sfhwidgets.bases.load import DEFAULT_BASIS, as_basis
from sfhwidgets.basics.hydrogen import LINES
from sfhwidgets.core.threads import one_thread
from sfhwidgets.files.formats import as_posterior
from sfhwidgets.fit.gas.fluxes import LineFluxes, saved_fluxes
from sfhwidgets.fit.gas.measurement import measure_gas
from sfhwidgets.fit.inputs import Inputs
from sfhwidgets.fit.options import Options
from sfhwidgets.model.forward import ForwardModel
from sfhwidgets.spectra.line_mask import as_given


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
    fluxes = saved_fluxes(posterior) if "gas_flux" in posterior else _above_the_model(posterior)
    found = {name: fluxes[name] for name in LINES if fluxes is not None and name in fluxes}
    if not found:
        raise ValueError("No hydrogen line is covered: give their fluxes as a table.")
    return {n: (flux, float(np.hypot(error, floor * flux))) for n, (flux, error) in found.items()}


def _above_the_model(posterior: xr.Dataset) -> LineFluxes | None:
    """For a fit that has no gas. Its starlight is held as it is, so any basis will do."""
    if not posterior.wavelength.size:
        return None
    data = as_given(posterior).drop_dims(["line", "band", "infrared"], errors="ignore")
    options = Options(dust="none")
    with one_thread():
        model = ForwardModel(data, as_basis(DEFAULT_BASIS), options)
        inputs, _ = Inputs.of(data, model, options, model_error=1.0)
        starlight = (posterior.model_flux - posterior.get("model_gas_flux", 0)).values
        found = measure_gas(inputs, starlight, posterior.velocity.item(), {})
    return None if found is None else found.fluxes
