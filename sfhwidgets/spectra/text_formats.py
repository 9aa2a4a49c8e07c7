"""Spectra in text files: the formats with conventions of their own, and plain tables."""

import re

import numpy as np

from sfhwidgets.spectra.columns import Choice, Column, raw_from_columns
from sfhwidgets.spectra.objects import raw_from_table
from sfhwidgets.spectra.raw import RawSpectrum
from sfhwidgets.spectra.text import decode, read_columns


def read_text(content: bytes, file_name: str, columns: Choice | None) -> RawSpectrum:
    text = decode(content)
    if text.startswith("# %ECSV"):
        from astropy.table import Table

        return raw_from_table(Table.read(text.splitlines(), format="ascii.ecsv"), columns)
    table = read_columns(text)
    if columns is None and len(table) == 4 and not table[0].name:
        if re.search(r"Source \(0 = model", text[:2000]):
            return _brown_atlas(table)
        flags = table[3].values
        named_so = bool(re.search(r"\.[\dc]xt(\.gz)?$", file_name))
        # A column of only 0 and 1 is some other mask, in which 1 is probably bad.
        whole = np.array_equal(flags, np.abs(flags.round())) and flags.max() != 1
        if named_so or (whole and np.mean(flags == 0) > 0.3):
            return _starlight(table, rest_frame=named_so)
    return raw_from_columns(table, columns)


def _brown_atlas(table: list[Column]) -> RawSpectrum:
    """Brown et al. (2014): rest Å, flux, observed Å, and a source that is 0 for a model."""
    rest, flux, observed, source = (column.values for column in table)
    return RawSpectrum(
        observed,
        flux,
        flagged=source == 0,
        redshift=round(float(np.median(observed / rest)) - 1, 6),
        notices=["Rows of source 0 in this atlas are a model, not data, and count as flagged."],
    )


def _starlight(table: list[Column], rest_frame: bool) -> RawSpectrum:
    """STARLIGHT's input: Å, flux, error, and a flag that is bad from 2 upwards."""
    wavelength, flux, error, flag = (column.values for column in table)
    frame = "rest" if rest_frame else "observed"
    return RawSpectrum(
        wavelength,
        flux,
        error,
        flagged=flag >= 2,
        rest_frame=rest_frame,
        notices=[f"Read as STARLIGHT input: {frame} wavelength, flux, error, flag (2 up is bad)."],
    )
