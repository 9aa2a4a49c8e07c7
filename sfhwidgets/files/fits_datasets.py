"""A whole Dataset as FITS: a table for each dimension, and two that say how to put them together.

A variable lies in the table of its first dimension, and its other dimensions make its cells arrays.
Single numbers lie in RESULTS. ATTRIBUTES has the Dataset's attributes, and VARIABLES has the place,
dimensions, type and attributes of each variable.
"""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.files import maps
from sfhwidgets.files.fits_columns import (
    MAX_COLUMNS,
    card_text,
    column_values,
    plain_names,
    table_hdu,
)
from sfhwidgets.files.formats import FORMAT_VERSION, kind_of
from sfhwidgets.files.tables import row_dims
from sfhwidgets.version import __version__

FORMAT_KEYWORD = "SFHFORM"  # Only a file that holds a whole Dataset has it.
_INDEX = ("name", "role", "extension", "column", "dtype", "sizes", "attributes")

Dims = tuple[str, ...]


def whole_hdus(dataset: xr.Dataset) -> Any:
    from astropy.io import fits

    hdus = maps.as_fits(dataset) if maps.has_images(dataset) else fits.HDUList([_first(dataset)])
    hdus[0].header["KIND"] = card_text(kind_of(dataset))
    hdus[0].header[FORMAT_KEYWORD] = FORMAT_VERSION, "sfhwidgets.load reads this file whole"
    hdus[0].header.add_comment("VARIABLES says which table holds each variable.")
    places: dict[str, tuple[str, str]] = {}
    for dims, names in _groups(dataset):
        taken = ["ATTRIBUTES", "VARIABLES", *(hdu.name for hdu in hdus)]
        (extension,) = plain_names(["_".join(dims) or "RESULTS"], taken)
        # Rows that run over two dimensions repeat their coordinates, for people to select by.
        labels = [dim for dim in dims if len(dims) > 1 and dim in dataset.variables]
        headings = dict(zip(labels + names, plain_names(labels + names), strict=True))
        columns = {headings[name]: _column(dataset, name, dims) for name in headings}
        hdus.append(table_hdu(extension.upper(), columns))
        places |= {name: (extension.upper(), headings[name]) for name in names}
    attributes = [(str(name), _as_json(value)) for name, value in dataset.attrs.items()]
    hdus.append(_text_hdu("ATTRIBUTES", ("name", "value"), attributes))
    index = [_entry(dataset, str(name), places) for name in dataset.variables]
    hdus.append(_text_hdu("VARIABLES", _INDEX, index))
    return hdus


def table_hdus(table: xr.Dataset) -> Any:
    """One table and nothing else."""
    from astropy.io import fits

    columns = dict(zip(plain_names(map(str, table)), table.variables.values(), strict=True))
    first = _first(table)
    first.header["KIND"] = "table"
    return fits.HDUList([first, table_hdu("TABLE", columns)])


def from_hdus(hdus: Any) -> xr.Dataset:
    """The Dataset that `whole_hdus` was given."""
    by_name = {hdu.name: hdu for hdu in hdus}
    variables, coordinates = {}, []
    for name, role, extension, column, dtype, sizes, attrs in _rows(by_name["VARIABLES"], _INDEX):
        sizes = json.loads(sizes)
        values = column_values(by_name[extension], column, dtype) if column else np.empty(0, dtype)
        values = values.reshape(tuple(sizes.values()))
        variables[name] = xr.Variable(tuple(sizes), values, _from_json(attrs))
        if role == "coordinate":
            coordinates.append(name)
    attributes = _rows(by_name["ATTRIBUTES"], ("name", "value"))
    dataset = xr.Dataset(variables, attrs={name: _from_json(value) for name, value in attributes})
    return dataset.set_coords(coordinates)


def _first(dataset: xr.Dataset) -> Any:
    from astropy.io import fits

    first = fits.PrimaryHDU()
    first.header.update(ORIGIN="sfhwidgets", VERSION=__version__)
    if "name" in dataset.attrs:
        first.header["OBJECT"] = card_text(str(dataset.attrs["name"]))
    redshift = dataset.attrs.get("redshift")
    if isinstance(redshift, float) and math.isfinite(redshift):
        first.header["REDSHIFT"] = redshift
    return first


def _groups(dataset: xr.Dataset) -> list[tuple[Dims, list[str]]]:
    """The dimensions of each table's rows, and its variables. The main results come first."""
    main = row_dims(dataset)[:2]  # The spectra of a cube or a basis stay whole, each in one cell.
    first = [(), main] if kind_of(dataset) == "posterior" else [main, ()]
    groups: dict[Any, list[str]] = {dims: [] for dims in first}
    for name in (*dataset.coords, *dataset.data_vars):
        variable = dataset.variables[name]
        dims = main if main and variable.dims[: len(main)] == main else variable.dims[:1]
        if 0 not in variable.shape[len(dims) :]:  # An empty cell has nothing to store.
            groups.setdefault(dims, []).append(str(name))
    width = MAX_COLUMNS - len(main)
    return [
        (dims, names[start : start + width])
        for dims, names in groups.items()
        for start in range(0, len(names), width)
    ]


def _column(dataset: xr.Dataset, name: str, dims: Dims) -> xr.Variable:
    variable = dataset.variables[name].to_base_variable()
    rows = {dim: dataset.sizes[dim] for dim in dims}
    cell = {dim: size for dim, size in variable.sizes.items() if dim not in dims}
    values = variable.set_dims({**rows, **cell}).values
    values = values.reshape(math.prod(rows.values()), *cell.values())
    return xr.Variable([f"axis{i}" for i in range(values.ndim)], values, variable.attrs)


def _entry(dataset: xr.Dataset, name: str, places: Mapping[str, tuple[str, str]]) -> Dims:
    variable = dataset.variables[name]
    role = "coordinate" if name in dataset.coords else "data"
    dtype = variable.dtype if isinstance(variable.dtype, np.dtype) else np.dtype(object)
    sizes, attrs = _as_json(dict(variable.sizes)), _as_json(variable.attrs)
    return name, role, *places.get(name, ("", "")), dtype.str, sizes, attrs


def _text_hdu(name: str, headings: Dims, rows: list[Any]) -> Any:
    cells = np.array(rows, dtype=object).reshape(-1, len(headings))
    return table_hdu(name, {h: xr.Variable("row", cells[:, i]) for i, h in enumerate(headings)})


def _rows(hdu: Any, headings: Dims) -> list[Any]:
    return list(zip(*(column_values(hdu, heading, "O") for heading in headings), strict=True))


def _as_json(value: Any) -> str:
    def plain(own: Any) -> Any:
        if isinstance(own, np.ndarray):
            return {"ndarray": own.tolist(), "dtype": own.dtype.str}
        if isinstance(own, np.generic):
            return own.item()
        raise ValueError(f"An attribute is a {type(own).__name__}: make it text or numbers.")

    return json.dumps(value, default=plain, ensure_ascii=False)


def _from_json(text: str) -> Any:
    def restored(own: dict[str, Any]) -> Any:
        is_array = own.keys() == {"ndarray", "dtype"}
        return np.array(own["ndarray"], own["dtype"]) if is_array else own

    return json.loads(text, object_hook=restored)
