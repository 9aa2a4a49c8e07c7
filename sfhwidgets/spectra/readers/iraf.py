"""IRAF's multispec dispersion, as its help page `onedspec.specwcs` defines it."""

import re

import numpy as np
from numpy.polynomial import chebyshev, legendre

from sfhwidgets.core.arrays import Array
from sfhwidgets.spectra.readers.table import Keywords


def attributes(header: Keywords, axis: int) -> str:
    """The text of the WAT cards of one axis. FITS drops the blanks with which a card ends."""
    cards = sorted(key for key in header if re.fullmatch(rf"wat{axis}\d\d\d", key))
    return "".join(str(header[key]).ljust(68) for key in cards)


def multispec_axes(header: Keywords, apertures: int, size: int) -> list[Array]:
    """The wavelengths of each row of the image. Pixels beyond a spectrum's end get NaN."""
    specs = dict(re.findall(r'spec(\d+)\s*=\s*"([^"]*)"', attributes(header, 2)))

    def physical(axis: int, count: int) -> Array:
        """An image that has been trimmed or binned keeps the dispersion of the original."""
        shift, scale = header.number(f"ltv{axis}") or 0, header.number(f"ltm{axis}{axis}") or 1
        return (np.arange(1.0, count + 1) - shift) / scale

    lines = physical(2, apertures)
    if len(section := header.text("waxmap01").split()) >= 4 and section[2] == "0":
        lines = lines + int(section[3])  # One row was cut out of many.
    names = [str(round(line)) for line in lines]
    if apertures == len(specs):
        names = list(specs)
    try:
        return [_dispersion(specs[name], physical(1, size)) for name in names]
    except (IndexError, KeyError, ValueError) as error:
        raise ValueError(
            f"Its IRAF dispersion cannot be read ({error}): linearise it with dispcor."
        ) from error


def _dispersion(spec: str, pixel: Array) -> Array:
    fields = [
        float(field) for field in spec.upper().replace("INDEF", "nan").replace("D", "E").split()
    ]
    kind, first, step, count, doppler = fields[2:7]
    if kind < 0:
        raise ValueError("it has no wavelength calibration")
    wavelength, rest = first + step * (pixel - 1), fields[9:]
    if kind == 1:
        wavelength = 10**wavelength if first < 20 else first * (1 + step / first) ** (pixel - 1)
    elif kind == 2:
        wavelength = np.zeros(pixel.size)
        while True:
            weight, zero, function = rest[:3]
            values, rest = _function(int(function), rest[3:], pixel)
            wavelength += weight * (zero + values)
            if not rest:
                break
    # The count is that of the original, unless it was rewritten on trimming.
    valid = (pixel < count + 1) | (count == pixel.size)
    return np.where(valid, wavelength / (1 + doppler), np.nan)


def _function(kind: int, fields: list[float], pixel: Array) -> tuple[Array, list[float]]:
    """One of the functions that add up to the dispersion, and the fields that follow it."""
    count = int(fields[0])
    if kind == 5:  # A wavelength for each pixel.
        return np.interp(pixel, np.arange(1, count + 1), fields[1 : count + 1]), fields[count + 1 :]
    if kind == 6:  # Pairs of pixel and wavelength.
        pairs = np.reshape(fields[2 : 2 * count + 2], (count, 2))
        return np.interp(pixel, *pairs.T), fields[2 * count + 2 :]
    end = 3 + count + {1: 0, 2: 0, 3: 3, 4: 1}[kind]
    c, place = np.array(fields[3:end]), (pixel - fields[1]) / (fields[2] - fields[1])
    if c.size < end - 3:
        raise ValueError("coefficients are missing")
    if kind in (1, 2):
        series = chebyshev.chebval if kind == 1 else legendre.legval
        return series(2 * place - 1, c), fields[end:]
    j = np.clip((place * count).astype(int), 0, count - 1)
    b = place * count - j
    a = 1 - b
    weights = (
        (a, b) if kind == 4 else (a**3, 1 + 3 * a * (1 + a * b), 1 + 3 * b * (1 + a * b), b**3)
    )
    return np.sum([c[j + i] * weight for i, weight in enumerate(weights)], axis=0), fields[end:]
