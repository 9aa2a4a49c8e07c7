"""From arrays in any unit and order to the spectrum Dataset. Every reader ends here."""

from dataclasses import replace
from typing import Any, TypedDict, Unpack

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sfhwidgets.labelled import Array
from sfhwidgets.notices import noted
from sfhwidgets.spectra import cleaning, units
from sfhwidgets.spectra.dataset import galaxy_attributes, pixel_dataset
from sfhwidgets.spectra.masks import mask
from sfhwidgets.spectra.raw import RawSpectrum, check_size
from sfhwidgets.wavelengths import pixel_edges, to_vacuum


class Options(TypedDict, total=False):
    """The options of `spectrum_from_arrays` and `read_spectrum`."""

    redshift: float | None
    distance_mpc: float | None
    snr: ArrayLike | None
    wavelength_unit: Any
    flux_unit: Any
    medium: str | None
    resolving_power: ArrayLike | None
    foreground_ebv: float | None
    uncertainty: str | None
    name: str | None


def spectrum_from_arrays(
    wavelength: ArrayLike,
    flux: ArrayLike,
    error: ArrayLike | None = None,
    **options: Unpack[Options],
) -> xr.Dataset:
    """A spectrum Dataset from observed-frame arrays, which may be masked or carry units.

    Pixels that hold no measurement are left out, and emission lines are masked (see `mask`).

    Options
    -------
    redshift : by default 0, with a notice.
    distance_mpc : luminosity distance; by default from the redshift (Planck18).
    snr : signal-to-noise ratio of a pixel, and of a bin after `rebin`, for data without errors.
        With neither, the noise is estimated from the spectrum.
    uncertainty : what `error` holds: "sigma" (the default), "variance" or "ivar".
    wavelength_unit, flux_unit : by default Å and erg/s/cm²/Å.
    medium : "vacuum" (the default) or "air".
    resolving_power : λ/FWHM of the instrument, one value or one per pixel.
    foreground_ebv : Milky Way E(B−V), which the model is reddened by.
    name : the object's name, for titles.
    """
    if error is not None and options.get("snr") is not None:
        raise ValueError("Both error and snr are given: give one, or use invert's error_floor.")
    raw = raw_from_arrays(wavelength, flux, error)
    for key in ("wavelength_unit", "flux_unit"):
        if getattr(raw, key) is not None and options.get(key) is not None:
            raise ValueError(f"The array carries its own unit: leave out {key}.")
    return build(raw, options)


def raw_from_arrays(wavelength: Any, flux: Any, error: Any) -> RawSpectrum:
    """Plain arrays and their units, from lists, masked arrays, columns or Quantities."""
    scale, kind, flux_unit = units.error_in_flux_unit(_unit_of(error), _unit_of(flux))
    return RawSpectrum(
        as_floats(wavelength, "wavelength"),
        as_floats(flux, "flux"),
        None if error is None else as_floats(error, "error") * scale,
        uncertainty=kind,
        wavelength_unit=_unit_of(wavelength),
        flux_unit=flux_unit,
    )


def as_floats(values: Any, what: str) -> Array:
    """A float array in which masked entries are NaN."""
    hidden = getattr(values, "mask", False)
    try:
        numbers = np.array(getattr(values, "unmasked", values), dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must hold numbers only ({error}).") from error
    return numbers if callable(hidden) else np.where(hidden, np.nan, numbers)


def build(raw: RawSpectrum, options: Options) -> xr.Dataset:
    """The spectrum Dataset of what a reader found. `options` take the place of its findings."""
    if unknown := set(options) - set(Options.__annotations__):
        valid = ", ".join(Options.__annotations__)
        raise ValueError(f"There is no option {', '.join(sorted(unknown))}: use {valid}.")
    given: dict[str, Any] = {key: value for key, value in options.items() if value is not None}
    raw = replace(raw, **given)
    _check_shapes(raw)
    attrs, assumed = galaxy_attributes(raw.name, raw.redshift, raw.distance_mpc, raw.foreground_ebv)
    notices = [*assumed, *raw.notices]
    if raw.snr is not None and raw.error is not None:
        notices.append("The file's errors are not used, because snr is given.")
        raw = replace(raw, error=None)

    wavelength = raw.wavelength
    if raw.wavelength_unit is not None:
        wavelength = units.in_angstrom(wavelength, raw.wavelength_unit)
    rows, flux, error = _usable_rows(raw, wavelength, notices)
    wavelength = to_vacuum(wavelength[rows], raw.medium or "vacuum")
    if raw.snr is not None:
        snr = _per_pixel(raw.snr, "snr", raw, rows)
        error, noisy = cleaning.noise_from_snr(flux, snr)
        attrs["binned_snr"] = float(snr.max())
        if noisy:
            notices.append(f"{noisy} pixels scatter far more than snr says: that is their error.")
    elif raw.error is None:
        error = cleaning.estimate_noise(flux)
        attrs["binned_snr"] = 50.0  # Scatter cannot show the errors that neighbours share.
        notices.append(
            "There are no errors: the noise is estimated from the spectrum, at a median S/N "
            f"of {np.median(flux / error):.0f}. Give snr to set it yourself."
        )

    factor: Any = 1.0
    if _is_uncalibrated(raw, flux):
        attrs["calibrated"] = 0
        notices.append(
            "The flux is in counts or normalised: its slope is left free, and dust and mass "
            "mean nothing. Flux-calibrate the spectrum to measure them."
        )
    elif raw.flux_unit is not None:
        factor = units.flux_factor(wavelength, raw.flux_unit)
    if raw.rest_frame:
        wavelength, factor = wavelength * (1 + attrs["redshift"]), factor / (1 + attrs["redshift"])
    power = np.full(rows.size, np.nan)
    if raw.resolving_power is not None:
        power = _per_pixel(raw.resolving_power, "resolving_power", raw, rows)

    good = np.ones(rows.size, dtype=bool)
    pixels = pixel_dataset(
        wavelength, *pixel_edges(wavelength), flux * factor, error * factor, good, power
    )
    return noted(mask(pixels.assign_attrs(attrs), emission_lines=True), notices)


def _usable_rows(
    raw: RawSpectrum, wavelength: Array, notices: list[str]
) -> tuple[Array, Array, Array]:
    """Index, flux and σ of the rows that hold a measurement, in order of wavelength."""
    sigma = np.ones(raw.flux.size)
    if raw.error is not None:
        stated = cleaning.as_sigma(raw.error, raw.uncertainty or "sigma")
        sigma = np.broadcast_to(stated, raw.flux.shape)
    has_error = np.isfinite(sigma) & (sigma > 0)
    if not has_error.any():
        raise ValueError("Every error is zero, negative or missing: leave them out and give snr.")
    usable = has_error & np.isfinite(wavelength) & (wavelength > 0) & np.isfinite(raw.flux)
    if raw.flagged is not None:
        usable &= ~raw.flagged
    rows = np.flatnonzero(usable)
    rows = rows[np.lexsort((raw.flux[rows], wavelength[rows]))]
    if rows.size:
        rows = rows[~cleaning.padding(raw.flux[rows], raw.error is not None)]
    if np.unique(wavelength[rows]).size < 2:
        raise ValueError(
            f"{rows.size} of the {raw.flux.size} pixels are usable: the rest are flagged, "
            "padding, or not finite. Check that the right columns are read."
        )
    if dropped := raw.flux.size - rows.size:
        notices.append(
            f"{dropped} of {raw.flux.size} pixels are left out: flagged, padding, or without "
            "a finite flux and a positive error."
        )
    first, flux, sigma = cleaning.merge_repeats(wavelength[rows], raw.flux[rows], sigma[rows])
    if first.size < rows.size:
        notices.append(f"{rows.size - first.size} pixels repeat a wavelength, and are merged.")
    return rows[first], flux, sigma


def _check_shapes(raw: RawSpectrum) -> None:
    if raw.flux.ndim != 1 or raw.wavelength.ndim != 1:
        raise ValueError(
            f"The flux has shape {raw.flux.shape}, an image or cube: extract one spectrum first."
        )
    check_size(raw.flux.size)
    if not raw.flux.size:
        raise ValueError("The spectrum is empty: it needs at least two pixels.")
    for what, values in (("wavelength", raw.wavelength), ("error", raw.error)):
        if values is not None and values.shape not in ((), raw.flux.shape):
            raise ValueError(
                f"{what} has {values.size} values and flux has {raw.flux.size}: give one per pixel."
            )


def _per_pixel(given: Any, what: str, raw: RawSpectrum, rows: Array) -> Array:
    values = as_floats(given, what)
    if values.shape in ((), raw.flux.shape):
        values = np.broadcast_to(values, raw.flux.shape)[rows]
        if (np.isfinite(values) & (values > 0)).all():
            return values
    raise ValueError(f"{what} must be positive and finite: one number, or one per pixel.")


def _is_uncalibrated(raw: RawSpectrum, flux: Array) -> bool:
    if raw.flux_unit is not None:
        return units.is_uncalibrated(raw.flux_unit)
    # With no unit to go by, a continuum that stays at 1 throughout has been divided out.
    levels = [np.percentile(part, 65) for part in np.array_split(flux, min(8, flux.size))]
    return bool(np.all(np.abs(np.array(levels) - 1) < 0.05))


def _unit_of(values: Any) -> Any:
    unit = getattr(values, "unit", None)
    return unit if unit is not None and str(unit) else None
