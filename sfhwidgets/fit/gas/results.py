"""What follows from the fluxes of the lines: equivalent widths, reddening, and an SFR."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from sfhwidgets.bases.arrays import SOLAR_LUMINOSITY
from sfhwidgets.basics.hydrogen import LINES
from sfhwidgets.fit.gas.fluxes import LineFluxes
from sfhwidgets.model import curves
from sfhwidgets.model.galaxy import Galaxy

Entry = tuple[tuple[str, ...], Any, str, str]  # dims, values, units, long name

GAS_TOTALS = {
    "gas_ebv": ("mag", "colour excess of the gas, from the ratio of two hydrogen lines"),
    "sfr_halpha": ("Msun/yr", "SFR from Hα, corrected for that dust"),
}
# erg/s of Hα for 1 M☉/yr, with Kroupa's IMF (Kennicutt & Evans 2012).
_HALPHA_PER_SFR = 10**41.27
# The first two of these that are seen give the reddening.
_DECREMENT = ("Halpha", "Hbeta", "Paalpha", "Pabeta", "Hgamma", "Brgamma", "Hdelta")
_LEAST_DRAW = 0.1  # of the flux's error


def gas_entries(fluxes: LineFluxes, galaxy: Galaxy) -> dict[str, Entry]:
    on = ("gas_line",)
    error = np.sqrt(fluxes.covariance.diagonal())
    what = "equivalent width in the rest frame, positive in emission"
    entries: dict[str, Entry] = {
        "gas_ew": (on, fluxes.flux / fluxes.per_angstrom, "Angstrom", what),
        "gas_ew_std": (on, error / fluxes.per_angstrom, "Angstrom", "1σ error of that width"),
    }
    found = _reddening_and_sfr(fluxes, galaxy, _decrement(fluxes))
    for (name, (units, what)), (value, error) in zip(GAS_TOTALS.items(), found, strict=True):
        entries[name] = ((), value, units, what)
        entries[f"{name}_std"] = ((), error, units, f"1σ error of the {what}")
    return entries


def drawn_gas(drawn: LineFluxes, fitted: LineFluxes, galaxy: Galaxy) -> dict[str, Any]:
    """The same values for one draw. Its reddening comes from the same two lines as the fit's."""
    # A line that is barely seen can be drawn below 0, where it has no logarithm.
    least = _LEAST_DRAW * np.sqrt(fitted.covariance.diagonal())
    positive = replace(drawn, flux=np.maximum(drawn.flux, least))
    found = _reddening_and_sfr(positive, galaxy, _decrement(fitted))
    values = {name: value for name, (value, _) in zip(GAS_TOTALS, found, strict=True)}
    return {"gas_ew": drawn.flux / drawn.per_angstrom, **values}


def _decrement(fluxes: LineFluxes) -> list[str]:
    return [name for name in _DECREMENT if fluxes.is_seen(name)][:2]


def _reddening_and_sfr(
    fluxes: LineFluxes, galaxy: Galaxy, pair: list[str]
) -> list[tuple[Any, Any]]:
    """Each with its error, for Case B and the Milky Way's curve. NaN unless two lines are seen."""
    if len(pair) < 2:
        return [(np.nan, np.nan)] * 2
    places = [fluxes.names.index(name) for name in pair]
    flux = fluxes.flux[places]
    covariance = fluxes.covariance[np.ix_(places, places)] / np.outer(flux, flux)  # of ln flux
    rest = np.array([LINES[name].wavelength for name in pair])
    as_halpha = LINES["Halpha"].case_b / np.array([LINES[name].case_b for name in pair])
    luminosity = flux * as_halpha / galaxy.dimming(rest * (1 + galaxy.redshift)) * SOLAR_LUMINOSITY

    opacity = np.array([_opacity(name) for name in pair])
    to_ebv = np.array([1, -1]) / (opacity[1] - opacity[0])
    ebv = to_ebv @ np.log(luminosity)
    sfr = luminosity[0] * np.exp(opacity[0] * max(ebv, 0)) / _HALPHA_PER_SFR
    to_log_sfr = np.array([1, 0]) + opacity[0] * to_ebv
    return [
        (ebv, np.sqrt(to_ebv @ covariance @ to_ebv)),
        (sfr, sfr * np.sqrt(to_log_sfr @ covariance @ to_log_sfr)),
    ]


@cache
def _opacity(name: str) -> float:
    return float(curves.TAU_PER_MAGNITUDE * curves.milky_way(np.array([LINES[name].wavelength]))[0])
