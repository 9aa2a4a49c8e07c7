"""The hydrogen recombination lines that can be used as data."""

import re
from typing import NamedTuple


class Line(NamedTuple):
    symbol: str
    wavelength: float  # vacuum Å
    case_b: float  # ratio to Hβ


# Case B at 10⁴ K (Storey & Hummer 1995).
LINES = {
    "Hdelta": Line("Hδ", 4102.9, 0.259),
    "Hgamma": Line("Hγ", 4341.7, 0.468),
    "Hbeta": Line("Hβ", 4862.7, 1.0),
    "Halpha": Line("Hα", 6564.7, 2.863),
    "Pabeta": Line("Paβ", 12821.7, 0.163),
    "Paalpha": Line("Paα", 18756.3, 0.339),
    "Brgamma": Line("Brγ", 21661.3, 0.0278),
}
HBETA_PER_PHOTON = 4.78e-13  # erg of Hβ for each ionising photon absorbed, in the same case

_GREEK = {"a": ("α", "alpha"), "b": ("β", "beta"), "g": ("γ", "gamma"), "d": ("δ", "delta")}


def _abbreviated(name: str) -> str:
    name = re.sub(r"[\s_-]", "", name).lower()
    for letter, spellings in _GREEK.items():
        name = re.sub(f"({'|'.join(spellings)})$", letter, name)
    return name


def line_name(name: str) -> str:
    """The standard name of a line written as "Hα", "Ha", "H-alpha" or "halpha"."""
    for known in LINES:
        if _abbreviated(known) == _abbreviated(str(name)):
            return known
    raise ValueError(f"{name!r} is not a hydrogen line we model: use {', '.join(LINES)}.")


def line_at(wavelength: float) -> str | None:
    """The name of the line at this vacuum wavelength, allowing for tables rounded to 1 Å."""
    near = (n for n, line in LINES.items() if abs(wavelength / line.wavelength - 1) < 3e-4)
    return next(near, None)
