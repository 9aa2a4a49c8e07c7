"""What the text, the figures and the panel say alike about the gas."""

import numpy as np
import xarray as xr

from sfhwidgets.analysis.gas_lines import MEASURED, Ratios, gas_lines
from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.gas.ionisation import KAUFFMANN, KEWLEY, curve
from sfhwidgets.fit.recorded import free_names
from sfhwidgets.model.sources.gas import PROFILE_UNKNOWNS
from sfhwidgets.reports.display import superscript
from sfhwidgets.reports.numbers import with_error, with_units
from sfhwidgets.spectra.line_groups import LINE_GROUPS

NOTHING_SEEN = "No emission line is seen."
BPT_TITLES = ("log [N II]/Hα", "log [O III]/Hβ")
# Where each region's name is centred.
BPT_REGIONS = {"star-forming": (-1.1, -0.45), "composite": (-0.02, -0.85), "AGN": (0.15, 1.15)}
_BPT_FRAME = ((-1.8, 0.7), (-1.3, 1.4))
_LIMIT_LENGTH = 0.2  # dex: the stroke that shows on which side of a limit the truth lies
_CLASSES = {
    "composite": "composite: young stars, and an AGN or shocks",
    "retired": "retired: Hα is so weak that old stars can power it",
    "unclassified": "unclassified: the lines that are seen do not decide",
}
_KINEMATICS = {"gas_velocity": "Velocity", "gas_dispersion": "Dispersion"}


def gas_rows(posterior: xr.Dataset) -> list[tuple[str, str]]:
    """Labels and values, for a fit that has gas. There are none if no line is seen."""

    def value(name: str) -> str:
        text = with_error(posterior[name].item(), posterior[f"{name}_std"].item())
        return with_units(text, posterior[name].attrs["units"])

    kind = posterior.attrs["gas_class"]
    if kind == "none":
        return []
    fitted = [unknown.name for unknown in PROFILE_UNKNOWNS if unknown.name in free_names(posterior)]
    rows = [("Class", _CLASSES.get(kind, kind))]
    rows += [(label, value(name)) for name, label in _KINEMATICS.items() if name in fitted]
    shape = [name for name in fitted if name not in _KINEMATICS]
    if shape:
        parts = (f"{name.removeprefix('gas_')} {value(name)}" for name in shape)
        rows.append(("Shape of the lines", ", ".join(parts)))
    if np.isfinite(posterior.gas_ebv):
        bound = "" if kind == "star-forming" else "at most "
        rows.append(("E(B−V) from H lines", value("gas_ebv")))
        rows.append(("SFR from Hα", f"{bound}{value('sfr_halpha')}, in the aperture"))
    return rows


def line_rows(posterior: xr.Dataset) -> tuple[list[str], list[list[str]]]:
    """Headings and rows for the lines that are seen. There must be one."""
    lines = gas_lines(posterior)
    lines = lines.isel(gas_line=lines.gas_is_seen.values)
    flux, error, width, width_error = (lines[name].values for name in MEASURED)
    exponent = int(np.floor(np.log10(flux.min())))
    unit = f"10{superscript(exponent)}"
    unit += " erg/s/cm²" if posterior.attrs["calibrated"] else ", relative"
    columns = (
        [LINE_GROUPS[name].symbol for name in lines.gas_line.values],
        map(with_error, flux / 10.0**exponent, error / 10.0**exponent),
        map(with_error, width, width_error),
    )
    rows = [list(row) for row in zip(*columns, strict=True)]
    return ["line", f"flux ({unit})", "rest EW (Å)"], rows


def bpt_curves() -> tuple[Array, Array]:
    """N2, and O3 on the curves of Kauffmann and of Kewley. The first begins where they cross."""
    n2 = np.linspace(-2.5, 0.4, 146)
    stars = curve(KAUFFMANN, n2)
    most = curve(KEWLEY, n2)
    return n2, np.maximum([np.where(stars <= most, stars, np.nan), most], -10)


def bpt_frame(points: Array) -> Array:
    """(axis, from or to): the usual frame, widened to hold these points."""
    low, high = np.transpose(_BPT_FRAME)
    low = np.c_[low, points - 1.5 * _LIMIT_LENGTH].min(axis=1)
    high = np.c_[high, points + 1.5 * _LIMIT_LENGTH].max(axis=1)
    return np.c_[low, high]


def bpt_strokes(ratios: Ratios) -> tuple[Array, Array]:
    """x and y of one line with gaps, which draws every error bar and every limit's arrow."""
    gap = np.full(2, np.nan)
    points = []
    for place, errors, sides in zip(*(array.T for array in ratios), strict=True):
        for along, error, side in zip(np.eye(2), errors, sides, strict=True):
            if side:
                tip = place + side * _LIMIT_LENGTH * along
                neck = place + 0.7 * (tip - place)
                barb = 0.2 * _LIMIT_LENGTH * along[::-1]
                points += [place, tip, gap, neck - barb, tip, neck + barb, gap]
            else:
                points += [place - error * along, place + error * along, gap]
    x, y = np.reshape(points, (-1, 2)).T
    return x, y
