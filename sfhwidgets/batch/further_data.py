"""A catalogue's columns of photometry and of infrared luminosity."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from sfhwidgets.spectra.filters import known_name
from sfhwidgets.spectra.infrared import parse_infrared, with_infrared
from sfhwidgets.spectra.measurements import is_all_nines
from sfhwidgets.spectra.photometry import with_photometry
from sfhwidgets.spectra.readers.headings import split_heading
from sfhwidgets.spectra.readers.records import Records, is_blank
from sfhwidgets.spectra.readers.table import simple

KEYS = ("photometry", "infrared")  # Among an object's options, the arguments of each `with_…`.
INFRARED_COLUMNS = ("infrared_luminosity", "infrared_error")


class FurtherColumns:
    """A band has two columns, such as `sdss2010-r` and `sdss2010-r_error`."""

    def __init__(self, table: Records, band_unit: Any) -> None:
        self._units, self.notices = table.units, list[str]()
        named = {split_heading(heading)[0].strip(): i for i, heading in enumerate(table.headings)}
        plain = {simple(name): place for name, place in named.items()}
        self._infrared = [plain.get(simple(name)) for name in INFRARED_COLUMNS]
        self._bands = {
            name: (place, plain[simple(name) + ending])
            for name, place in named.items()
            for ending in ("err", "error")
            if simple(name) + ending in plain and known_name(name)
        }
        stated = {str(band_unit or self._units[place] or "") for place, _ in self._bands.values()}
        if stated == {""}:
            self.notices.append(
                "The columns of photometry state no unit: to fit them, give band_unit, such as "
                "'AB' or 'uJy'."
            )
            self._bands = {}
        elif len(stated) > 1:
            raise ValueError("The columns of photometry differ in their units: give them all one.")
        self._band_unit = next(iter(stated), None)
        self.places = {place for pair in self._bands.values() for place in pair}
        if self._infrared[0] is not None:
            self.places |= {place for place in self._infrared if place is not None}

    def of(self, row: Sequence[Any]) -> dict[str, Any]:
        """One object's, as plain numbers and text."""

        def cell(place: int | None) -> Any:
            return (
                None if place is None or place >= len(row) or is_blank(row[place]) else row[place]
            )

        found: dict[str, Any] = {}
        bands = {
            name: [str(getattr(cell(place), "value", cell(place))) for place in places]
            for name, places in self._bands.items()
            if cell(places[0]) is not None
        }
        if bands:
            found["photometry"] = {"bands": bands, "unit": self._band_unit}
        luminosity, error = self._infrared
        if luminosity is not None and not _is_missing(cell(luminosity)):
            unit, stated = (
                self._units[luminosity],
                None if _is_missing(cell(error)) else cell(error),
            )
            found["infrared"] = parse_infrared(cell(luminosity), stated, unit)
        return found


def _is_missing(cell: Any) -> bool:
    try:
        return cell is None or is_all_nines(float(getattr(cell, "value", cell)))
    except (TypeError, ValueError):
        return False


def reading_options(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key not in KEYS}


def with_further_data(spectrum: xr.Dataset, options: Mapping[str, Any]) -> xr.Dataset:
    if "photometry" in options:
        spectrum = with_photometry(spectrum, **options["photometry"])
    return with_infrared(spectrum, **options["infrared"]) if "infrared" in options else spectrum
