"""Where the errors of a fit come from, as a table."""

import numpy as np
import xarray as xr

from sfhwidgets.fit.derived import DECLARED
from sfhwidgets.fit.recorded import limits_of
from sfhwidgets.reports.quoted import labelled_totals

HEADING = "The parts of the errors, which add in quadrature (dex; A_V in mag)"
NOT_RECORDED = "This fit was saved without the parts of its errors: repeat it to get them."


def error_part_rows(posterior: xr.Dataset) -> tuple[list[str], list[list[str]]]:
    """Headings, and a row for each value that is quoted with an error."""
    parts = posterior.error_parts
    parts = parts.isel(error_part=(parts > 0).any("quantity"))
    rows = []
    for name, label in labelled_totals(posterior).items():
        value, whole = posterior[name].item(), posterior[f"{name}_std"].item()
        if not whole > 1e-9 * abs(value) or np.isfinite(limits_of(posterior, name)):
            continue
        per_dex = np.log(10) * value if DECLARED[name].in_log else 1.0
        errors = np.r_[whole, parts.sel(quantity=name).values] / per_dex
        rows.append([label, *(f"{error:.2f}" for error in errors)])
    return ["", "whole", *parts.error_part.values.tolist()], rows
