"""What the variants of a fit agree on, in words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from sfhwidgets.fit.derived import DECLARED
from sfhwidgets.fit.recorded import limits_of

_RESULTS = {
    "total_mass_formed": "the mass",
    "log_age_light": "the age",
    "log_metallicity_light": "[M/H]",
    "a_v": "A_V",
    "sfr_100myr": "the SFR of the last 100 Myr",
}
_AGREEMENT = 2.0  # σ
_LIMITS_AGREE = 0.3  # dex: an upper limit is quoted to a factor of 2 at best.
_RULED_OUT = 8.0  # in ln evidence


class _Change(NamedTuple):
    variant: int
    excess: float  # Its size, over the most that counts as agreement. NaN if it tests nothing.
    words: str  # With {} for the result's name.


def conclusion(checks: xr.Dataset, rivals: Sequence[str]) -> str:
    """The first of `checks` is the fit itself. `rivals` names those that fit the same data."""
    labels, evidence = checks.get("name", checks.variant).values, checks.log_evidence.values
    ruled_out = np.isin(checks.variant.values, rivals) & (evidence < evidence[0] - _RULED_OUT)
    counted = checks.converged.values & ~ruled_out
    counted[0] = False
    if not counted.any():
        return "No variant could be fitted as well as the fit itself, so nothing is tested."
    robust, fragile = [], []
    for name, words in _RESULTS.items():
        changes = [_change(checks, name, int(variant)) for variant in np.flatnonzero(counted)]
        if not (tested := [change for change in changes if np.isfinite(change.excess)]):
            continue
        worst = max(tested, key=lambda change: change.excess)
        if worst.excess <= 1:
            robust.append(words)
        else:
            fragile.append(f'{worst.words.format(words)} with "{labels[worst.variant]}"')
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


def _change(checks: xr.Dataset, name: str, variant: int) -> _Change:
    pair = [0, variant]
    value, error = checks[name].values[pair], checks[f"{name}_std"].values[pair]
    limit = limits_of(checks, name)[pair]
    if np.isfinite(limit).all():
        shift = np.log10(limit[1] / limit[0])
        words = f"the upper limit of {{}} moves by {shift:+.2f} dex"
        return _Change(variant, abs(shift) / _LIMITS_AGREE, words)
    if np.isfinite(limit).any():
        seen, bound = np.isnan(limit).argmax(), np.nanmax(limit)
        above = np.log10(value[seen] / bound)
        became = f"becomes a detection {above:.2f} dex above its upper limit"
        if seen == 0:
            became = f"becomes an upper limit {above:.2f} dex below its value"
        allowed = np.hypot(bound, _AGREEMENT * error[seen])  # The limit is 2σ already.
        return _Change(variant, value[seen] / allowed, f"{{}} {became}")
    if DECLARED[name].in_log:
        value, error = np.log10(value), error / value / np.log(10)
    if DECLARED[name].solar:  # [M/H] counts from each basis's own Sun.
        value = value - np.log10(checks.solar_metallicity.values[pair])
    shift = value[1] - value[0]
    sigmas = abs(shift) / error.max() if error.min() > 1e-9 else np.nan  # What is fixed is no test.
    size = f"{shift:+.2f} {'mag' if name == 'a_v' else 'dex'} ({sigmas:.1f}σ)"
    return _Change(variant, sigmas / _AGREEMENT, f"{{}} moves by {size}")
