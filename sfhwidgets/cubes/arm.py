"""One file of a cube: which extensions hold what, in which units, and on which wavelengths."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sfhwidgets.basics.messages import Message, refusal
from sfhwidgets.basics.wavelengths import to_vacuum
from sfhwidgets.core.arrays import Array
from sfhwidgets.cubes import instruments
from sfhwidgets.cubes.files import CubeFile, check_size, read_part, shape_in
from sfhwidgets.spectra import units
from sfhwidgets.spectra.cleaning import as_sigma
from sfhwidgets.spectra.dust_map import Position
from sfhwidgets.spectra.raw import RawSpectrum
from sfhwidgets.spectra.readers.fits_axis import has_axis, spectral_axis_number, wavelength_columns
from sfhwidgets.spectra.readers.interpret import state
from sfhwidgets.spectra.readers.sightlines import is_on_the_sky
from sfhwidgets.spectra.readers.table import Keywords

Extensions = Mapping[str, int | str | None]
_NAMES = {
    "flux": "FLUX|DATA|SCI|SCIENCE",
    "error": "ERR|ERRS|ERROR|SIGMA|NOISE|UNCERT",
    "variance": "STAT|VAR|VARIANCE",
    "ivar": "IVAR",
    "flag": "DQ|MASK|BADPIX|BPM|FLAGS?|QUAL|QUALITY",
    "bins": "BIN_?(MASK|MAP)",
}
_KINDS = {"error": "sigma", "variance": "variance", "ivar": "ivar"}
_SAID = {"sigma": "1σ errors", "variance": "variance", "ivar": "inverse variance"}
_PER_SPAXEL = re.compile(r"(?i)\s*(/|per)\s*(spaxel|pixel|pix)\b|\s*\b(spaxel|pixel|pix)\^?-1")
_ARCSEC_PER_RADIAN = 206264.806


class Arm:
    """`stated` holds what its headers say of the galaxy, and the notices of what was assumed."""

    def __init__(self, file: CubeFile, extensions: Extensions, given: Mapping[str, Any]) -> None:
        self._file, self.stated = file, RawSpectrum(np.empty(0), np.empty(0))
        with file.hdus() as hdus:
            self._places = places = _places(hdus, extensions)
            header = hdus[places["flux"]].header
            self.shape = shape_in(header)
            check_size(self.shape)
            keywords = Keywords(header, hdus[0].header)
            state(self.stated, keywords)
            self.wcs, self.spaxel_arcsec = _sky(header, keywords, self.stated.notices)
            if centre := _centre(self.wcs, self.shape):
                self.stated.sightline = replace(self.stated.sightline, position=centre)
            self.wavelength = self._axis(hdus, keywords, given)
            self.facts = instruments.facts_of(hdus, keywords, self.wavelength)
            self.bins = hdus[places["bins"]].data.astype(int) if "bins" in places else None
            self._factor = self._flux_factor(keywords, given.get("flux_unit"))
            self._role = next((role for role in _KINDS if role in places), None)
            self.uncertainty = given.get("uncertainty") or _KINDS.get(self._role or "")
            if self._role and not given.get("uncertainty"):
                self._check_errors(hdus)

    def read(self, planes: slice, rows: slice, columns: slice) -> tuple[Array, Array, Array]:
        """Flux, error and `good`, as (wavelength, y, x). Without errors, those are NaN."""
        with self._file.hdus() as hdus:
            parts = {
                role: read_part(hdus[self._places[role]], planes, rows, columns)
                for role in ("flux", self._role, "flag")
                if role in self._places
            }
        factor = self._factor[planes, None, None]
        with np.errstate(invalid="ignore", over="ignore"):
            flux = parts["flux"] * factor
            good, error = np.isfinite(flux), np.full(flux.shape, np.nan)
            if self._role and self.uncertainty:
                error = as_sigma(parts[self._role].astype(float), self.uncertainty) * factor
                good &= np.isfinite(error) & (error > 0)
            else:
                good &= flux != 0
        if "flag" in parts:
            flags, bits = np.nan_to_num(parts["flag"]), self.facts.bad_bits
            good &= flags == 0 if bits is None else flags.astype(np.int32) & bits == 0
        return flux, error, good

    def _axis(self, hdus: Any, keywords: Keywords, given: Mapping[str, Any]) -> Array:
        size, stated = self.shape[0], self.stated
        table = next((h for h in hdus if h.name in ("WAVE", "WAVELENGTH") and h.is_image), None)
        if table is not None and table.shape == (size,):
            values, unit, medium = table.data.astype(float), table.header.get("BUNIT"), ""
        elif spectral_axis_number(keywords, self.shape) == 3 and has_axis(keywords, 3):
            (axis,) = wavelength_columns(keywords, 3, 1, size, hdus, stated.notices)
            values, unit, medium = axis.values, axis.unit, axis.description
        else:
            raise ValueError(
                "Its third axis has no wavelengths: the header needs CRVAL3, CRPIX3, and CDELT3 "
                "or CD3_3."
            )
        stated.medium = given.get("medium") or medium or stated.medium
        if stated.medium == "air" and not given.get("medium"):
            stated.notices.append("The wavelengths are in air, and are converted to vacuum.")
        values = units.in_angstrom(values, given.get("wavelength_unit") or unit or "Angstrom")
        return to_vacuum(values, stated.medium or "vacuum")

    def _flux_factor(self, keywords: Keywords, given: Any) -> Array:
        """What gives erg/s/cm²/Å in each spaxel."""
        unit = self.stated.flux_unit = given or self.stated.flux_unit or keywords.first("bunit")
        if unit is None:
            self.stated.notices.append(
                Message(
                    "The flux has no unit, and is taken in erg/s/cm²/Å a spaxel: {give flux_unit}."
                )
            )
        if unit is None or units.is_uncalibrated(unit):
            return np.ones(self.shape[0])
        text, area = _PER_SPAXEL.sub("", str(unit)), 1.0
        if per_area := re.search(r"(?i)\s*/\s*(sr\b|arcsec\W*2\)?)|\s(sr-1|arcsec\W*-2\)?)", text):
            if np.isnan(self.spaxel_arcsec):
                raise refusal(
                    "Its flux is in {}, but the size of a spaxel is not stated: {give flux_unit} "
                    "for one spaxel.",
                    unit,
                )
            side = self.spaxel_arcsec / (1 if "arcsec" in per_area[0] else _ARCSEC_PER_RADIAN)
            closing = ")" * (per_area[0].count(")") - per_area[0].count("("))
            text, area = text.replace(per_area[0], closing), side**2
        return area * units.flux_factor(self.wavelength, text)

    def _check_errors(self, hdus: Any) -> None:
        """Errors that are far from the flux's scatter are of another kind, or of no use."""
        depth = min(self.shape[0], 200)
        planes = slice((self.shape[0] - depth) // 2, (self.shape[0] + depth) // 2)
        rows = slice(max(self.shape[1] // 2 - 2, 0), min(self.shape[1] // 2 + 2, self.shape[1]))
        flux, errors = (
            read_part(hdus[self._places[role]], planes, rows, slice(None)).astype(float)
            for role in ("flux", self._role or "")
        )
        scatter = np.abs(2 * flux[2:-2] - flux[:-4] - flux[4:]) * 0.605
        if not (seen := scatter > 0).any():
            return
        off = {}
        for kind in _SAID:
            ratios = (scatter / np.maximum(as_sigma(errors[2:-2], kind), 1e-300))[seen]
            ratios = ratios[(ratios > 0) & (ratios < 1e200)]
            off[kind] = abs(np.log(np.median(ratios))) if ratios.size else np.inf
        if off[self.uncertainty or ""] < np.log(100):
            return
        name, best = hdus[self._places[self._role or ""]].name, min(off, key=off.__getitem__)
        self.uncertainty = best if off[best] < np.log(5) else None
        if self.uncertainty:
            self.stated.notices.append(
                Message(
                    "{} matches the flux's scatter only as its {}, and is taken so. If that is "
                    "wrong, {give uncertainty}.",
                    name,
                    _SAID[best],
                )
            )
        else:
            self.stated.notices.append(
                Message(
                    "{} is nothing like the flux's scatter, and is not used. To use it anyway, "
                    "{give uncertainty}.",
                    name,
                )
            )


def _places(hdus: Any, chosen: Extensions) -> dict[str, int]:
    """The number of the extension that plays each role."""
    if unknown := set(chosen) - set(_NAMES):
        raise ValueError(f"extensions cannot name {', '.join(unknown)}: use {', '.join(_NAMES)}.")
    shapes = {i: shape_in(hdu.header) for i, hdu in enumerate(hdus) if hdu.is_image}
    listed = ", ".join(f"{i} {hdus[i].name} {shape}" for i, shape in shapes.items() if shape)
    places: dict[str, int] = {}
    for role, name in chosen.items():
        found = [i for i in shapes if name in (i, hdus[i].name, hdus[i].name.lower())]
        if name is not None and not found:
            raise ValueError(f"It has no image {name!r} for the {role}: use one of {listed}.")
        places |= {role: found[0]} if found else {}
    cubes = [i for i, shape in shapes.items() if len(shape) == 3 and i not in places.values()]
    named = [i for i in cubes if re.fullmatch(_NAMES["flux"], hdus[i].name)]
    flux = places.setdefault("flux", (named or cubes or [-1])[0])
    if len(shape := shapes.get(flux, ())) != 3:
        raise ValueError("It holds no cube: for one spectrum, use read_spectrum.")
    fitting = dict.fromkeys(_NAMES, (shape,)) | {"flag": (shape, shape[1:]), "bins": (shape[1:],)}
    for role, pattern in _NAMES.items():
        if role in chosen or (role in _KINDS and chosen.keys() & _KINDS):
            if role in places and shapes[places[role]] not in fitting[role]:
                raise ValueError(f"The {role} has another shape than the flux: it has {listed}.")
            continue
        for i in shapes:
            if re.fullmatch(pattern, hdus[i].name) and shapes[i] in fitting[role]:
                places.setdefault(role, i)
    return places


def _centre(cards: str, shape: tuple[int, ...]) -> Position | None:
    """Of the field, in whichever frame its WCS is. None if that is missing or a placeholder."""
    from astropy.io import fits
    from astropy.wcs import WCS

    if not cards:
        return None
    wcs = WCS(fits.Header.fromstring(cards))
    if not wcs.wcs.crval.any():
        return None
    centre = wcs.pixel_to_world((shape[2] - 1) / 2, (shape[1] - 1) / 2)
    if not hasattr(centre, "icrs"):  # A frame that astropy does not know
        return None
    position = Position(float(centre.icrs.ra.deg), float(centre.icrs.dec.deg))
    return position if is_on_the_sky(*position) else None


def _sky(header: Any, keywords: Keywords, notices: list[str]) -> tuple[str, float]:
    """The cards of the sky's WCS, and the side of a spaxel in arcsec; or nothing, and NaN."""
    from astropy.io import fits
    from astropy.wcs import WCS

    wanted = r"(CTYPE|CUNIT|CRVAL|CRPIX|CDELT|CROTA)[12]|(CD|PC)[12]_[12]|PV[12]_\d+"
    wanted += "|RADESYS|RADECSYS|EQUINOX|LONPOLE|LATPOLE"
    own = fits.Header([card for card in header.cards if re.fullmatch(wanted, card.keyword)])
    try:
        wcs = WCS(own, naxis=2)
        side = float(np.sqrt(abs(np.linalg.det(wcs.pixel_scale_matrix))))
    except (KeyError, MemoryError, RuntimeError, ValueError):
        notices.append("The sky's WCS cannot be worked out, so the maps are in spaxels.")
        return "", np.nan
    if wcs.has_celestial:
        return wcs.to_header_string(), 3600 * side
    if keywords.first("cd11", "cdelt1") is None:
        return "", np.nan
    if units.converts(unit := keywords.text("cunit1"), "arcsec"):
        return "", side * float(units.parse_unit(unit).to("arcsec"))
    notices.append(f"There is no sky WCS: a spaxel's side, {side:.3g}, is taken to be in arcsec.")
    return "", side
