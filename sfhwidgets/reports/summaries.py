"""A posterior in a few lines of text."""

import numpy as np
import xarray as xr

from sfhwidgets.bases.ages import age_label
from sfhwidgets.formats import as_posterior, kind_of, upgraded
from sfhwidgets.hydrogen import LINES
from sfhwidgets.inversion.flags import LABELS
from sfhwidgets.inversion.recorded import free_names
from sfhwidgets.inversion.verdict import verdict

_LABELS = {
    "total_mass_formed": "Mass formed",
    "total_mass_surviving": "Mass in living stars",
    "sfr_10myr": "SFR, last 10 Myr",
    "sfr_100myr": "SFR, last 100 Myr",
    "log_age_light": "Age, by light",
    "log_age_mass": "Age, by mass",
    "metallicity_light": "Z, by light",
    "metallicity_mass": "Z, by mass",
    "a_v": "A_V",
}


def summary(posterior: xr.Dataset) -> str:
    """A fit's quality, derived values with 1σ errors, flags and notices, as text.

    For many fits, as from `invert_many`, `check_robustness` or `compare_dust`, it is a table.
    """
    if kind_of(posterior) in ("comparison", "catalogue"):
        return _table(upgraded(posterior))
    posterior = as_posterior(posterior)
    attrs = posterior.attrs
    head = [
        "{name}, z = {redshift:.5g}: basis {basis}, dust {dust}".format_map(attrs),
        " · ".join(fit_quality(posterior)),
        verdict(posterior)[1],
    ]
    table = [f"  {label:<24}{text}" for label, text in results(posterior)]
    remarks = [f"Caution: {flag}" for flag in attrs["flags"].splitlines()]
    remarks += [f"Note: {notice}" for notice in attrs["notices"].splitlines()]
    return "\n\n".join("\n".join(part) for part in (head, table, remarks) if part)


def comparison(fits: xr.Dataset) -> tuple[list[str], list[list[str]]]:
    """Headings and rows for fits along one dimension. A failed fit has a name and a reason."""
    dim = fits.failure.dims[0]
    names = fits["name"].values if "name" in fits.data_vars else fits[dim].values
    mass, error = fits.total_mass_formed.values, fits.total_mass_formed_std.values
    columns = {
        "χ²ν": [f"{value:.2f}" for value in fits.chi2_reduced.values],
        "ln evidence": [f"{value:.1f}" for value in fits.log_evidence.values],
        "log M formed": list(map(with_error, np.log10(mass), error / mass / np.log(10))),
        **{
            heading: list(map(with_error, fits[name].values, fits[f"{name}_std"].values))
            for heading, name in (
                ("SFR 10 Myr", "sfr_10myr"),
                ("log age, light", "log_age_light"),
                ("A_V", "a_v"),
            )
        },
        "": list(map(_remarks, fits.relative.values, fits.flag_codes.values)),
    }
    if dim in ("object", "variant"):  # The evidences of different data cannot be compared.
        del columns["ln evidence"]
    rows = [
        [str(name), f"failed: {failure}"] if failure else [str(name), *cells]
        for name, failure, *cells in zip(names, fits.failure.values, *columns.values(), strict=True)
    ]
    return [str(dim), *columns], rows


def _remarks(relative: bool, codes: str) -> str:
    remarks = [LABELS[code] for code in dict.fromkeys(codes.split())]
    return ", ".join(["relative", *remarks] if relative else remarks)


def _table(fits: xr.Dataset) -> str:
    headings, rows = comparison(fits)
    rows = [headings, *rows]
    widths = [
        max(len(row[i]) for row in rows if i == 0 or len(row) == len(headings))
        for i in range(len(headings))
    ]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def fit_quality(posterior: xr.Dataset) -> list[str]:
    return [
        f"χ²ν {posterior.chi2_reduced.item():.2f} on {posterior.n_fitted.item()} points",
        "converged" if posterior.converged.item() else "NOT converged",
        f"{posterior.alpha_dof.item():.1f} numbers measured",
    ]


def results(posterior: xr.Dataset) -> list[tuple[str, str]]:
    """Labels, and values with errors and units."""
    rows = [(label, _value(posterior, name)) for name, label in _LABELS.items()]
    peak = posterior.log_age.values[posterior.sfr.values.argmax()]
    rows.append(("SFR peaks at", age_label(peak)))
    for name in free_names(posterior):
        if not posterior[name].dims:
            symbol = posterior[name].attrs["symbol"]
            rows.append((symbol[0].upper() + symbol[1:], _value(posterior, name)))
    if "segment_scale" in free_names(posterior):
        pairs = zip(posterior.segment_scale.values, posterior.segment_scale_std.values, strict=True)
        rows.append(("Segment scales", ", ".join(with_error(*pair) for pair in pairs)))
    for i, name in enumerate(posterior.line.values if "line" in posterior.dims else ()):
        line = posterior[["line_flux", "line_error", "model_line_flux"]].isel(line=i)
        ratio = with_error(
            *(float(line[k] / line.model_line_flux) for k in ("line_flux", "line_error"))
        )
        rows.append((f"{LINES[name].symbol} observed / model", ratio))
    return rows


def with_error(value: float, error: float) -> str:
    """Both numbers, to the second digit of the error."""
    if not error > 1e-9 * abs(value):
        return f"{value:.3g}"
    digits = 1 - int(np.floor(np.log10(error)))
    if not -3 < digits < 7:
        return f"{value:.3g} ± {error:.2g}"
    return f"{value:.{max(digits, 0)}f} ± {error:.{max(digits, 0)}f}"


def _value(posterior: xr.Dataset, name: str) -> str:
    value, error = (posterior.variables[key].values.item() for key in (name, f"{name}_std"))
    units = posterior.variables[name].attrs["units"]
    if np.isnan(value):
        return "not known with this basis"
    if name.startswith("total_mass"):
        unit = "(relative)" if units == "relative" else "M☉"
        return f"{value:.2e} {unit}, log {with_error(np.log10(value), error / value / np.log(10))}"
    if name.startswith("log_age"):
        return f"{age_label(value)}, log {with_error(value, error)}"
    shown = {"1": "", "Msun/yr": "M☉/yr", "relative": "(relative)"}.get(units, units)
    return f"{with_error(value, error)} {shown}".rstrip()
