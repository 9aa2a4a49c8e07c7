"""FITS spectra that follow general conventions: 1-D images with a WCS, and tables."""

import re
from typing import Any

import numpy as np

from sfhwidgets.labelled import Array
from sfhwidgets.spectra.columns import Choice, role_of
from sfhwidgets.spectra.objects import raw_from_specutils, raw_from_table
from sfhwidgets.spectra.raw import RawSpectrum

_EXTENSIONS = {
    "sigma": r"(\w+_)?(ERR(ORS?|S)?|SIGMA|NOISE|UNCERT)",
    "variance": r"(\w+_)?(VAR(IANCE)?|STAT)",
    "ivar": r"(\w+_)?IVAR",
    "flag": r"(\w+_)?(MASK|FLAGS?|DQ|QUAL)",
    "wavelength": r"WAVE(LENGTH)?",
}


def read_generic(hdus: Any, hdu: int | str | None, columns: Choice | None) -> RawSpectrum:
    """The spectrum in `hdu`, or in the first one that holds any."""
    try:
        candidates = list(hdus) if hdu is None else [hdus[hdu]]
    except (KeyError, IndexError):
        raise ValueError(f"It has no HDU {hdu!r}: use {_listing(hdus)}.") from None
    filled = [unit for unit in candidates if unit.header.get("NAXIS", 0) > 0]
    tables = [unit for unit in filled if not unit.is_image]
    for unit in filled:
        if not unit.is_image:
            roles = {role_of(name) for name in unit.columns.names}
            if "wavelength" in roles or (columns is not None or filled == [unit]):
                return _with_header(_table(unit, columns), hdus, unit)
        elif _is_spectrum(unit) and (hdu is not None or _kind(unit) is None):
            return _with_header(_image(hdus, unit), hdus, unit)
    if filled and not tables:
        raise ValueError(
            f"It holds an image or cube of shape {filled[0].shape}: extract one spectrum first."
        )
    raise ValueError(f"It holds no spectrum that we know: pick one of {_listing(hdus)} with hdu=.")


def wavelength_axis(header: Any, size: int) -> tuple[Array, Any]:
    """Wavelengths and their unit, from a linear or logarithmic WCS on axis 1."""
    if "CRVAL1" not in header or not {"CD1_1", "CDELT1", "PC1_1"} & set(header):
        raise ValueError(
            "Its header has no wavelength axis (CRVAL1 with CDELT1 or CD1_1): "
            "use spectrum_from_arrays."
        )
    header = dict(header)
    for key in {"CRVAL1", "CRPIX1", "CDELT1", "CD1_1", "PC1_1"} & set(header):
        header[key] = float(str(header[key]))  # Some programs write numbers as text.
    step = header.get("CD1_1") or header.get("CDELT1", 1.0) * header.get("PC1_1", 1.0)
    offset = step * (np.arange(size) + 1 - header.get("CRPIX1", 1.0))
    start, kind = header["CRVAL1"], str(header.get("CTYPE1", "")).upper()
    iraf = re.search(r"units=(\w+)", str(header.get("WAT1_001", "")))
    unit = str(header.get("CUNIT1", "")).strip() or (iraf[1] if iraf else None)
    if unit is not None and "log" in unit.lower():
        return start + offset, "log"
    # Headers say WAVE-LOG for IRAF's axis in log10(Å) too; only that has so small a start.
    if kind.endswith("-LOG") and not (2.5 < start < 5 and unit in (None, "Angstrom")):
        return start * np.exp(offset / start), unit
    if header.get("DC-FLAG") == 1 or "LOG" in kind:
        return 10 ** (start + offset), unit
    return start + offset, unit


def _listing(hdus: Any) -> str:
    return ", ".join(f"{i} ({unit.name})" for i, unit in enumerate(hdus))


def _kind(unit: Any) -> str | None:
    return next((k for k, name in _EXTENSIONS.items() if re.fullmatch(name, unit.name)), None)


def _is_spectrum(unit: Any) -> bool:
    """One row of pixels, or the bands of one aperture that IRAF stacks along axis 3."""
    shape = unit.shape
    return np.prod(shape[:-1]) == 1 or (
        len(shape) == 3 and shape[1] == 1 and "BANDID1" in unit.header
    )


def _image(hdus: Any, unit: Any) -> RawSpectrum:
    header = unit.header
    rows = unit.data.astype(float).reshape(-1, unit.shape[-1])
    beside = {
        _kind(other): other
        for other in reversed(hdus)
        if other is not unit and other.is_image and other.shape == unit.shape
    }
    kind = str(header.get("CTYPE1", "")).upper()
    if "wavelength" in beside:
        axis = beside["wavelength"]
        wavelength, wavelength_unit = axis.data.astype(float).ravel(), axis.header.get("BUNIT")
    elif kind.startswith("MULTISPE"):
        wavelength, wavelength_unit = _multispec_axis(hdus)
    else:
        wavelength, wavelength_unit = wavelength_axis(header, rows.shape[1])
    raw = RawSpectrum(
        wavelength,
        rows[0],
        wavelength_unit=wavelength_unit,
        flux_unit=header.get("BUNIT") or hdus[0].header.get("BUNIT") or None,
        medium="air" if kind.startswith("AWAV") else None,
    )
    for uncertainty in ("ivar", "variance", "sigma"):
        if uncertainty in beside:
            raw.error, raw.uncertainty = beside[uncertainty].data.astype(float).ravel(), uncertainty
    for band, row in enumerate(rows, start=1):
        if str(header.get(f"BANDID{band}", "")).startswith("sigma"):
            raw.error, raw.uncertainty = row, "sigma"
    if "flag" in beside:
        raw.flagged = beside["flag"].data.ravel() != 0
    return raw


def _multispec_axis(hdus: Any) -> tuple[Array, Any]:
    from specutils import Spectrum

    hdus[0].header.setdefault("WAT2_002", "")  # specutils expects more than one card.
    try:
        solved = raw_from_specutils(Spectrum.read(hdus, format="iraf"))
    except (IndexError, KeyError, NotImplementedError) as error:
        raise ValueError(
            f"Its IRAF dispersion cannot be read ({error!r}): linearise it with dispcor."
        ) from error
    return solved.wavelength.ravel(), solved.wavelength_unit


def _table(unit: Any, columns: Choice | None) -> RawSpectrum:
    from astropy.table import Column, Table

    table = Table()
    for column in unit.columns:
        # The unit goes in the name, as text: many files spell it in ways that astropy rejects.
        name = f"{column.name} [{column.unit}]" if column.unit else column.name
        table.add_column(Column(np.asarray(unit.data[column.name]), name=name))
    raw = raw_from_table(table, columns)
    if "obs.atmos" in str(unit.header.get("TUCD1", "")):  # ESO's mark of air wavelengths.
        raw.medium = "air"
    return raw


def _with_header(raw: RawSpectrum, hdus: Any, unit: Any) -> RawSpectrum:
    def stated(*keys: str) -> Any:
        found = (h[key] for h in (unit.header, hdus[0].header) for key in keys if key in h)
        return next(found, None)

    def number(*keys: str) -> float | None:
        value = stated(*keys)
        return float(value) if isinstance(value, int | float) else None

    raw.redshift = number("REDSHIFT", "Z", "PYCASSO REDSHIFT")
    if stated("PYCASSO REDSHIFT") is not None:
        raw.rest_frame, raw.medium = True, "air"
        raw.notices.append("Read as PyCASSO output: in the rest frame, and in air.")
    raw.resolving_power = number("SPEC_RES") or None
    raw.name = stated("OBJECT", "SRCNAME", "TARGNAME")
    raw.flux_unit = raw.flux_unit or stated("BUNIT") or None
    if stated("VACUUM") is False or str(stated("AIRORVAC")).lower() == "air":
        raw.medium = "air"
    if str(stated("FLUXCAL")).upper() == "UNCALIBRATED" or stated("CONTNORM") is True:
        raw.flux_unit = "normalised"
    return raw
