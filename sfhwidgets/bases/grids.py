"""Whole grids in one file: pPXF's .npz, and the HDF5 of DSPS."""

from pathlib import Path

import numpy as np

from sfhwidgets.bases.arrays import SOLAR_METALLICITY
from sfhwidgets.bases.imf import remnants_within
from sfhwidgets.bases.tracks import Track, UnsuitableModel
from sfhwidgets.basics.wavelengths import SPEED_OF_LIGHT
from sfhwidgets.files.storage import HDF5_LOCK

_PPXF_KEYS = ("templates", "lam", "fwhm", "ages", "metals", "masses")
_PPXF_MODELS = {
    "emiles": "Vazdekis et al. 2016", "fsps": "Conroy, Gunn & White 2009",
    "galaxev": "Bruzual & Charlot 2003", "xsl": "Verro et al. 2022",
}  # fmt: skip
_DSPS_KEYS = ("ssp_flux", "ssp_wave", "ssp_lg_age_gyr", "ssp_lgmet")


def read_ppxf(path: Path) -> list[Track]:
    """The file says neither its IMF nor its medium: pPXF's are Salpeter's, and in air but FSPS."""
    with np.load(path) as file:
        _check_keys(path, "pPXF", _PPXF_KEYS, set(file))
        templates, wavelength, fwhm, gyr, m_h, masses = (file[key] for key in _PPXF_KEYS)
    model = next((name for name in _PPXF_MODELS if name in path.name.lower()), "")
    masses = np.nan_to_num(masses)
    remnants = remnants_within(masses, "Salpeter")
    assert remnants is not None
    return [
        Track(
            metallicity=SOLAR_METALLICITY * 10 ** float(metals),
            age=gyr * 1e9,
            wavelength=wavelength,
            luminosity=templates[:, :, i].T,
            imf="Salpeter",
            citation=_PPXF_MODELS.get(model, ""),
            medium="vacuum" if model == "fsps" else "air",
            fwhm=fwhm,
            surviving_fraction=masses[:, i] - remnants[:, i],
            remnant_fraction=remnants[:, i],
        )
        for i, metals in enumerate(m_h)
    ]


def read_dsps(path: Path) -> list[Track]:
    """FSPS's populations, in vacuum. The IMF is FSPS's default unless the file's name gives it."""
    from netCDF4 import Dataset

    with HDF5_LOCK, Dataset(path) as file:
        file.set_auto_mask(False)
        _check_keys(path, "DSPS", _DSPS_KEYS, set(file.variables))
        per_hertz, wavelength, log_gyr, log_z = (file[key][...].astype(float) for key in _DSPS_KEYS)
    z = 10**log_z
    imfs = {"chab": "Chabrier", "salp": "Salpeter"}
    # FSPS's grids have a node at the Sun of their isochrones.
    solar = z[(z > 0.0135) & (z < 0.0205)]
    return [
        Track(
            metallicity=float(metals),
            age=10 ** (log_gyr + 9),
            wavelength=wavelength,
            luminosity=spectra * SPEED_OF_LIGHT * 1e13 / wavelength**2,
            imf=next((imf for tag, imf in imfs.items() if tag in path.name.lower()), "Kroupa"),
            citation="Conroy, Gunn & White 2009; Hearin et al. 2023",
            solar_metallicity=float(solar[-1]) if solar.size else SOLAR_METALLICITY,
        )
        for metals, spectra in zip(z, per_hertz, strict=True)
    ]


def _check_keys(path: Path, kind: str, wanted: tuple[str, ...], found: set[str]) -> None:
    if lacking := [key for key in wanted if key not in found]:
        raise UnsuitableModel(
            f"{path.name} is not a {kind} file of models, since it lacks {', '.join(lacking)}: "
            "use basis_from_arrays."
        )
