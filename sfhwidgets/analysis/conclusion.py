"""What the variants of a fit agree on, in words."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from sfhwidgets.labelled import Array

_RESULTS = {
    "total_mass_formed": "the mass",
    "log_age_light": "the age",
    "log_metallicity_light": "Z",
    "a_v": "A_V",
    "sfr_100myr": "the SFR of the last 100 Myr",
}
_AGREEMENT = 2.0  # σ
_RULED_OUT = 8.0  # in ln evidence


def conclusion(checks: xr.Dataset, rivals: Sequence[str]) -> str:
    """The first of `checks` is the fit itself. `rivals` names those that fit the same data."""
    labels, evidence = checks.variant.values, checks.log_evidence.values
    ruled_out = np.isin(labels, rivals) & (evidence < evidence[0] - _RULED_OUT)
    counted = checks.converged.values & ~ruled_out
    counted[0] = False
    if not counted.any():
        return "No variant could be fitted as well as the fit itself, so nothing is tested."
    robust, fragile = [], []
    for name, words in _RESULTS.items():
        shift, sigmas = _shifts(checks, name)
        if not (known := counted & np.isfinite(sigmas)).any():
            continue
        worst = int(np.argmax(np.where(known, sigmas, -1)))
        if sigmas[worst] <= _AGREEMENT:
            robust.append(words)
        else:
            unit = "mag" if name == "a_v" else "dex"
            size = f"{shift[worst]:+.2f} {unit} ({sigmas[worst]:.1f}σ)"
            fragile.append(f'{words} moves by {size} with "{labels[worst]}"')
    sentences = []
    if robust:
        sentences.append(f"Robust, within 2σ in all {counted.sum()} variants: {', '.join(robust)}.")
    if fragile:
        sentences.append(f"Not robust: {'; '.join(fragile)}. Quote these shifts with the errors.")
    if ruled_out.any():
        sentences.append(
            f"Not counted, since the data reject them: {', '.join(labels[ruled_out])}."
        )
    return "Conclusion. " + " ".join(sentences)


def _shifts(checks: xr.Dataset, name: str) -> tuple[Array, Array]:
    """Each variant's change, and its size in the larger of the two errors."""
    value, error = checks[name].values, checks[f"{name}_std"].values
    if name in ("total_mass_formed", "sfr_100myr"):
        value, error = np.log10(value), error / value / np.log(10)
    shift, scale = value - value[0], np.maximum(error, error[0])
    tested = np.minimum(error, error[0]) > 1e-9  # What a fit fixes, it does not test.
    if f"{name}_limit" in checks:  # Two upper limits cannot disagree.
        limit = np.isfinite(checks[f"{name}_limit"].values)
        shift = np.where(limit & limit[0], 0.0, shift)
    return shift, np.abs(shift) / np.where(tested, scale, np.nan)
