"""Survey files, whose masks, resolution and redshift lie where only the survey says."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import ndimage

from sfhwidgets.labelled import Array
from sfhwidgets.spectra.fits_generic import read_generic, wavelength_axis
from sfhwidgets.spectra.raw import RawSpectrum
from sfhwidgets.wavelengths import FWHM_PER_SIGMA

_SURVEY_UNIT = "1e-17 erg/s/cm2/Angstrom"
# The bits of SDSS's SPPIXMASK that spoil a pixel: FULLREJECT, NOSKY, BRIGHTSKY, NODATA and
# COMBINEREJ. The others describe the fibre or only warn.
_SDSS_BAD = sum(1 << bit for bit in (18, 20, 22, 24, 25))
_SDSS_PIXEL = 1e-4 * np.log(10)  # Δλ/λ


def survey_reader(hdus: Any) -> Callable[[Any, int | None], RawSpectrum] | None:
    """The reader for this file, if it comes from a survey that we know."""
    header, names = hdus[0].header, {unit.name for unit in hdus}
    if "COADD" in names and "loglam" in map(str.lower, hdus["COADD"].columns.names):
        return _sdss
    if "COEFF0" in header and "SDSS" in str(header.get("TELESCOP")) and header["NAXIS"] == 2:
        return _sdss_old
    if "FIBERMAP" in names and any(name.endswith("_WAVELENGTH") for name in names):
        return _desi
    if header.get("ORIGIN") == "GAMA" and header.get("ROW1") == "Spectrum":
        return _gama
    if any(unit.header.get("TELESCOP") == "JWST" for unit in hdus):
        return _jwst if names & {"SPEC1D", "EXTRACT1D"} else None
    return None


def _sdss(hdus: Any, row: int | None) -> RawSpectrum:
    _pick(1, row)
    coadd, header = hdus["COADD"].data, hdus[0].header
    raw = RawSpectrum(
        10 ** coadd["loglam"].astype(float),
        coadd["flux"].astype(float),
        coadd["ivar"].astype(float),
        uncertainty="ivar",
        flagged=coadd["and_mask"] & _SDSS_BAD != 0,
        flux_unit=_SURVEY_UNIT,
        resolving_power=_filled(coadd["wdisp"] * _SDSS_PIXEL * FWHM_PER_SIGMA),
        name="SDSS " + "-".join(str(header.get(key, "")) for key in ("PLATEID", "MJD", "FIBERID")),
    )
    for name in ("SPECOBJ", "SPALL"):
        if name in hdus:
            raw.redshift = float(hdus[name].data["Z"][0])
    return raw


def _sdss_old(hdus: Any, row: int | None) -> RawSpectrum:
    """spSpec, up to DR7: rows of flux, flux less its continuum, error and mask."""
    rows, header = hdus[0].data.astype(float), hdus[0].header
    if len(rows) > 5:
        raise ValueError("It holds a whole SDSS plate: give the spec file of one fibre.")
    _pick(1, row)
    return RawSpectrum(
        10 ** (header["COEFF0"] + header["COEFF1"] * np.arange(rows.shape[1])),
        rows[0],
        rows[2],
        flagged=np.nan_to_num(rows[3]).astype(np.int64) & _SDSS_BAD != 0,
        flux_unit=_SURVEY_UNIT,
        redshift=header.get("Z"),
        resolving_power=2000.0,
        notices=["An spSpec file does not state its resolution: R = 2000 is nominal."],
    )


def _desi(hdus: Any, row: int | None) -> RawSpectrum:
    targets = hdus["FIBERMAP"].data
    row = _pick(len(targets), row)
    arms = [unit.name.split("_")[0] for unit in hdus if unit.name.endswith("_WAVELENGTH")]

    def joined(part: str) -> Array:
        return np.concatenate([hdus[f"{arm}_{part}"].section[row] for arm in arms], axis=-1)

    wavelength = np.concatenate([hdus[f"{arm}_WAVELENGTH"].data for arm in arms]).astype(float)
    raw = RawSpectrum(
        wavelength,
        joined("FLUX").astype(float),
        joined("IVAR").astype(float),
        uncertainty="ivar",
        flagged=joined("MASK") != 0,
        flux_unit=_SURVEY_UNIT,
        name=f"DESI {targets['TARGETID'][row]}",
    )
    if f"{arms[0]}_RESOLUTION" in hdus:
        # The matrix's diagonals give the line profile; a Gaussian's FWHM is 0.939 area / peak.
        profile = joined("RESOLUTION")
        pixels = 0.939 * profile.sum(axis=0) / np.maximum(profile.max(axis=0), 1e-30)
        fwhm = ndimage.median_filter(pixels, 51) * np.median(np.diff(wavelength))
        raw.resolving_power = _filled(fwhm / wavelength)
    if "EBV" in targets.names:
        raw.foreground_ebv = float(targets["EBV"][row])
        raw.notices.append(f"The file gives a Milky Way E(B−V) of {raw.foreground_ebv:.3f}.")
    return raw


def _gama(hdus: Any, row: int | None) -> RawSpectrum:
    _pick(1, row)
    rows, header = hdus[0].data.astype(float), hdus[0].header
    wavelength, unit = wavelength_axis(header, rows.shape[1])
    # GAMA has no mask, and leaves in cosmic rays and dead pixels, some with tiny errors.
    flux, error = np.nan_to_num(rows[:2])
    usual_flux, usual_error = ndimage.median_filter([flux, error], size=(1, 31))
    spoilt = (np.abs(flux - usual_flux) > 8 * error) & (error < usual_error / 3)
    spoilt |= flux > 100 * ndimage.median_filter(np.abs(flux) + error, 5)
    return RawSpectrum(
        wavelength,
        rows[0],
        rows[1],
        flagged=spoilt,
        wavelength_unit=unit,
        flux_unit=_SURVEY_UNIT,
        medium="air",
        redshift=header.get("Z"),
        resolving_power=1300.0,
        name=f"GAMA {header.get('CATAID', header.get('OBJECT', ''))}",
        notices=["A GAMA file states neither medium nor resolution: assuming air and R = 1300."],
    )


def _jwst(hdus: Any, row: int | None) -> RawSpectrum:
    """The pipeline's x1d, with one extension a source, or the DAWN archive's spec.fits."""
    sources = [i for i, unit in enumerate(hdus) if unit.name in ("SPEC1D", "EXTRACT1D")]
    index = sources[_pick(len(sources), row)]
    names = {name.upper() for name in hdus[index].columns.names}
    x1d = {"wavelength": "WAVELENGTH", "flux": "FLUX", "error": "FLUX_ERROR"}
    if "FLUX_ERROR" not in names:
        x1d = {"wavelength": "wave", "flux": "flux", "error": "err"}
    raw = read_generic(hdus, index, x1d)
    if "DQ" in names:
        raw.flagged = hdus[index].data["DQ"].ravel().astype(np.int64) & 1 != 0  # DO_NOT_USE
    if any(unit.header.get("INSTRUME") == "NIRSPEC" for unit in hdus):
        # These files keep the detector's sampling, so it traces the prism's dispersion.
        raw.resolving_power = _filled(2.2 * np.abs(np.gradient(np.log(raw.wavelength))))
        raw.notices.append(
            "NIRSpec's resolution is taken as 2.2 pixels, as for a source that fills the slit."
        )
    return raw


def _pick(count: int, row: int | None) -> int:
    if (row is None and count == 1) or row in range(count):
        return row or 0
    raise ValueError(f"It holds {count} spectra: pick one with row=0 to {count - 1} (--row).")


def _filled(relative_fwhm: Array) -> Array | None:
    """Resolving power from FWHM/λ, bridging the pixels at which that is blank."""
    known = np.flatnonzero(np.isfinite(relative_fwhm) & (relative_fwhm > 0))
    if not known.size:
        return None
    return 1 / np.interp(np.arange(relative_fwhm.size), known, relative_fwhm[known])
