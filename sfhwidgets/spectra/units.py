"""Units as astronomers write them, converted to Å and erg/s/cm²/Å."""

import re
import warnings
from typing import Any

import numpy as np

from sfhwidgets.labelled import Array

_LOGARITHMS = {"log": 10.0, "log10": 10.0, "loglam": 10.0, "ln": np.e}
_UNCALIBRATED = re.compile(
    r"count|\bcts?\b|\badu\b|\bdn\b|electron|normali[sz]|relative|arbitrary", re.IGNORECASE
)
_SPELLINGS = (
    (r"[ÅÅ]", "Angstrom"),
    (r"(?i)\b(angstro[e]?ms?|Angstromngstr[oö]ms?|ang|aa|a)(?![a-z])", "Angstrom"),
    (r"[µμ]", "u"),
    (r"(?i)\b(microns?|micromet(er|re)s?|um)\b", "um"),
    (r"(?i)\b(nanomet(er|re)s?|nm)\b", "nm"),
    (r"(?i)\b(microjanskys?|ujy)\b", "uJy"),
    (r"(?i)\b(janskys?|jy)\b", "Jy"),
    (r"(?i)\bergs?\b", "erg"),
    (r"(?i)\b(sec|s)(?![a-z])", "s"),
    (r"(?i)\bcm", "cm"),
    (r"(?i)\bhz", "Hz"),
    (r"(?i)/\s*(spaxel|fib(er|re))", ""),
    (r"(?i)\bf_?lam(bda)?\b", "erg/s/cm2/Angstrom"),
    (r"(?i)\bf_?nu\b", "erg/s/cm2/Hz"),
    (r"(?i)\bnanomaggies\b", "nanomaggy"),
    (r"(?<=[a-z])\.(?=[A-Za-z])", " "),
    (r"[{}$]", ""),
)
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹−", "-0123456789-")
_POWER_OF_TEN = re.compile(
    r"^\s*[x×]?\s*(?:1(?:\.0*)?[eEdD]|10\s*(?:\^|\*\*)?)\(?([+-]\d+)\)?[\s*x]*"
)


def parse_unit(unit: Any) -> Any:
    """An astropy unit from one, or from a string such as "1E-17 ergs/cm^2/s/Ang"."""
    from astropy import units as u

    if not isinstance(unit, str):
        return u.Unit(unit)
    text = unit.translate(_SUPERSCRIPTS)
    for pattern, standard in _SPELLINGS:
        text = re.sub(pattern, standard, text)
    scale = _POWER_OF_TEN.match(text)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # astropy dislikes the customary erg/s/cm2/Angstrom.
        if scale is None:
            return u.Unit(text.strip())
        return u.Unit(10.0 ** int(scale[1]) * u.Unit(text[scale.end() :].strip()))


def is_unit(text: str) -> bool:
    """Whether `text` is a unit that a column of wavelengths or fluxes could have."""
    if is_uncalibrated(text):
        return True
    for convert in (lambda: in_angstrom(np.ones(1), text), lambda: flux_factor(np.ones(1), text)):
        try:
            convert()
        except ValueError:
            continue
        return True
    return False


def is_uncalibrated(unit: Any) -> bool:
    """Whether the unit says that the flux is in counts, or has been normalised."""
    return bool(_UNCALIBRATED.search(str(unit)))


def in_angstrom(values: Array, unit: Any) -> Array:
    """Å from a wavelength, frequency or energy; "log" and "ln" stand for logarithms of Å."""
    from astropy import units as u

    with np.errstate(over="ignore", divide="ignore"):
        if isinstance(unit, str) and unit.lower() in _LOGARITHMS:
            return _LOGARITHMS[unit.lower()] ** values
        try:
            return u.Quantity(values, parse_unit(unit)).to_value(u.AA, u.spectral())
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"{str(unit)!r} is not a wavelength unit: set wavelength_unit to "
                "'Angstrom', 'nm', 'um', 'm', 'Hz', or 'log' for log10(Å)."
            ) from error


def flux_factor(wavelength: Array, unit: Any) -> Array:
    """What turns a flux density in `unit`, at each wavelength in Å, into erg/s/cm²/Å."""
    from astropy import units as u

    try:
        parsed = u.Unit(3.631e-6 * u.Jy) if unit == "nanomaggy" else parse_unit(unit)
        if not parsed.bases and parsed.scale != 1:
            return np.full(wavelength.shape, parsed.scale)  # A bare "1e-17".
        return u.Quantity(np.ones(wavelength.shape), parsed).to_value(
            u.erg / u.s / u.cm**2 / u.AA, u.spectral_density(wavelength * u.AA)
        )
    except (ValueError, TypeError) as error:
        raise ValueError(
            f"{str(unit)!r} is not a unit of flux density: set flux_unit to one such as "
            "'1e-17 erg/s/cm2/Angstrom', 'erg/s/cm2/Hz', 'Jy', 'uJy' or 'counts'."
        ) from error


def error_in_flux_unit(error_unit: Any, flux_unit: Any) -> tuple[float, str | None, Any]:
    """A factor for the errors, what their unit shows them to be, and the unit of the flux.

    Errors without a unit are in the flux's. A flux without one is in that of its errors.
    """
    if error_unit is None or str(error_unit) == str(flux_unit) or is_uncalibrated(error_unit):
        return 1.0, None, flux_unit
    for power, kind in ((1, "sigma"), (2, "variance"), (-2, "ivar")):
        try:
            own = parse_unit(error_unit)
            wanted = own ** (1 / power) if flux_unit is None else parse_unit(flux_unit)
            if flux_unit is None:
                flux_factor(np.ones(1), wanted)  # It must be a flux density.
            return float(own.to(wanted**power)), kind, wanted if flux_unit is None else flux_unit
        except ValueError:
            continue
    stated = "no stated unit" if flux_unit is None else flux_unit
    raise ValueError(
        f"The errors are in {error_unit}, and the flux in {stated}: "
        "give the errors in the unit of the flux."
    )
