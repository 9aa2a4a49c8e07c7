"""Spectra that are already in memory: specutils spectra, astropy tables and DataFrames."""

from typing import Any

import numpy as np

from sfhwidgets.spectra.arrays import as_floats, raw_from_arrays
from sfhwidgets.spectra.columns import Choice, Column, raw_from_columns, role_of
from sfhwidgets.spectra.raw import RawSpectrum


def raw_from_object(source: Any, columns: Choice | None) -> RawSpectrum:
    if hasattr(source, "spectral_axis"):
        return raw_from_specutils(source)
    if hasattr(source, "columns"):
        return raw_from_table(source, columns)
    raise ValueError(
        f"Cannot read a {type(source).__name__}: give a path, a specutils Spectrum or a table, "
        "or use spectrum_from_arrays."
    )


def raw_from_specutils(spectrum: Any) -> RawSpectrum:
    error = None
    if spectrum.uncertainty is not None:
        from astropy.nddata import StdDevUncertainty

        with np.errstate(divide="ignore", invalid="ignore"):
            error = spectrum.uncertainty.represent_as(StdDevUncertainty).quantity
    raw = raw_from_arrays(spectrum.spectral_axis.quantity, spectrum.flux, error)
    if spectrum.mask is not None:
        raw.flagged = np.asarray(spectrum.mask) != 0
    # specutils reports 0 for a redshift that was never set.
    raw.redshift = float(spectrum.redshift) or None
    return raw


def raw_from_table(table: Any, choice: Choice | None) -> RawSpectrum:
    columns = []
    for name in table.columns:
        column = table[name]
        if column.dtype.kind in "biuf":
            values = as_floats(column, str(name))
            unit = str(getattr(column, "unit", None) or "") or None
            # ESO's tables hold the whole spectrum in one row of arrays.
            flat = values[0] if values.ndim == 2 and len(values) == 1 else values
            columns.append(Column(name if isinstance(name, str) else "", flat, unit))
        elif role_of(str(name)) in ("wavelength", "flux", "error"):
            raise ValueError(f"The column {name!r} holds text: convert it to numbers.")
    raw = raw_from_columns(columns, choice)
    meta = {str(key).lower(): value for key, value in getattr(table, "meta", {}).items()}
    raw.redshift = meta.get("redshift", meta.get("z"))
    return raw
