"""What is said about the spectrum: the names of lines, why pixels are masked, and one pixel."""

import numpy as np
import xarray as xr

from sfhwidgets.analysis.gas_lines import has_gas
from sfhwidgets.basics.hydrogen import LINES
from sfhwidgets.basics.wavelengths import LYMAN_ALPHA
from sfhwidgets.compat import older_defaults
from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.gas.fluxes import saved_fluxes
from sfhwidgets.fit.recorded import is_limit
from sfhwidgets.spectra.line_groups import LINE_GROUPS
from sfhwidgets.spectra.line_list import EMISSION_LINES, INTERSTELLAR_LINES
from sfhwidgets.spectra.line_mask import FOREGROUND, line_mask_of

# Rest vacuum Å, in the order in which they are named as room allows.
_BEST_KNOWN = [
    ("Hα", 6564.6), ("Hβ", 4862.7), ("[O III]", 5008.2), ("[O II]", 3728.5), ("Ca K", 3934.8),
    ("Lyα", 1215.7), ("Mg b", 5176.7), ("Na D", 5894.6), ("Hδ", 4102.9), ("Hγ", 4341.7),
    ("Ca H", 3969.6), ("G", 4305.6), ("[S II]", 6725.5), ("[N II]", 6585.3), ("Ca II", 8544.4),
    ("Ca II", 8664.5), ("Ca II", 8500.4), ("C IV", 1549.5), ("Mg II", 2799.9), ("Si IV", 1398.3),
    ("C III]", 1908.7), ("Paβ", 12821.7), ("Paα", 18756.3), ("Brγ", 21661.3), ("CO", 22935.0),
]  # fmt: skip
_OTHERS = [
    *((line.name, line.wavelength) for line in sorted(EMISSION_LINES, key=lambda x: -x.strength)),
    *((name.rstrip("abcdef "), at) for name, at in INTERSTELLAR_LINES.items()),
]
_LINES = _BEST_KNOWN + [
    (name, at)
    for name, at in _OTHERS
    if all(abs(at / known - 1) > 1.2e-3 for _, known in _BEST_KNOWN)
]
_LETTERS_ACROSS = 125  # as many as fit on a narrow plot
_CLOSE = 1.35  # The lesser lines are named once the range of wavelength is within this factor.
_AT_A_LINE = 2.5e-3  # The pointer is at a line within this share of its wavelength.
MASK_REASONS = ("gas or sky line", "user's mask", "outlier", "Lyα forest")


def line_names(blue: float, red: float, redshift: float, covered: Array) -> dict[float, str]:
    """Names by observed wavelength, for the lines that lie near the sorted pixels `covered`."""
    named: dict[float, str] = {}
    per_letter = np.log(red / blue) / _LETTERS_ACROSS
    for name, rest in _LINES if red < _CLOSE * blue else _BEST_KNOWN:
        at = rest * (1 + redshift)
        room = {blue: "", red: "", **named}
        seen = covered.searchsorted(at * 1.01) > covered.searchsorted(at / 1.01)
        if (
            seen
            and blue < at < red
            and all(
                abs(np.log(at / other)) > per_letter * (len(name) + len(text) + 1) / 2
                for other, text in room.items()
            )
        ):
            named[at] = name
    return named


def mask_reasons(posterior: xr.Dataset) -> Array:
    """For each pixel, its place in `MASK_REASONS`, or −1 if it is fitted."""
    variables, redshift = posterior.variables, posterior.attrs["redshift"]
    masked = ~variables["good"].values
    forest = (variables["pixel_lower"].values < LYMAN_ALPHA * (1 + redshift)) & (redshift >= 1)
    forest &= not (older_defaults(posterior.attrs.get("defaults")) | posterior.attrs).get(
        "igm", True
    )
    causes = [masked & forest, line_mask_of(posterior), masked, variables["clipped"].values]
    return np.select(causes, [3, 0, 1, 2], -1)


def describe_place(posterior: xr.Dataset, wavelength: float, near: float) -> list[str]:
    """The read-out for an observed wavelength. Bands and lines count within the share `near`."""
    values = {name: array.values for name, array in posterior.variables.items()}
    stretch = 1 + posterior.attrs["redshift"]
    said = [f"{wavelength:.1f} Å, rest {wavelength / stretch:.1f} Å"]
    name, at = min(_LINES, key=lambda line: abs(line[1] * stretch - wavelength))
    if any(blue < wavelength < red for blue, red in FOREGROUND):
        said[0] += " · sky"
    elif abs(at * stretch / wavelength - 1) < _AT_A_LINE:
        said[0] += f" · {name}"

    def compared(what: str, prefix: str, i: int) -> str:
        flux, error, model = (
            values[k.format(prefix)][i] for k in ("{}flux", "{}error", "model_{}flux")
        )
        if prefix and is_limit(posterior, prefix[:-1])[i]:
            return f"{what} < {flux:.3g}, model {model:.3g}"
        return f"{what} {flux:.3g} ± {error:.2g}, model {model:.3g}"

    inside = (values["pixel_lower"] <= wavelength) & (wavelength <= values["pixel_upper"])
    for i in np.flatnonzero(inside)[:1]:
        said.append(compared("flux", "", i))
        if (reason := mask_reasons(posterior)[i]) >= 0:
            said.append(f"not fitted: {MASK_REASONS[reason]}")
    if has_gas(posterior):
        said += _gas_line_at(posterior, wavelength / stretch)
    for i, band in enumerate(values.get("band", ())):
        if abs(values["band_wavelength"][i] / wavelength - 1) < near:
            said.append(compared(band, "band_", i))
    for i, line in enumerate(values.get("line", ())):
        if abs(LINES[line].wavelength * stretch / wavelength - 1) < near:
            what = "linked to the stars" if "line_is_measured" in values else "flux"
            said.append(compared(f"{LINES[line].symbol} {what}", "line_", i))
    return said


def _gas_line_at(posterior: xr.Dataset, rest: float) -> list[str]:
    """The read-out for the nearest line that is seen, if one is at this rest wavelength."""
    fluxes = saved_fluxes(posterior)
    seen = filter(fluxes.is_seen, fluxes.names)
    apart = {name: abs(LINE_GROUPS[name].main.wavelength / rest - 1) for name in seen}
    if min(apart.values(), default=np.inf) > _AT_A_LINE:
        return []
    name = min(apart, key=apart.__getitem__)
    flux, error = fluxes[name]
    width = flux / fluxes.continuum(name)
    return [f"{LINE_GROUPS[name].symbol} in the gas {flux:.3g} ± {error:.2g}, EW {width:.3g} Å"]
