"""Whether to believe a fit, and what its mean index says, in plain words."""

import json

import numpy as np
import xarray as xr

from sfhwidgets.bases.ages import age_label
from sfhwidgets.inversion import diagnostics
from sfhwidgets.inversion.flags import flags_of
from sfhwidgets.inversion.recorded import limits_of
from sfhwidgets.labelled import Array

TOLERANCE = 0.2
VIEW_ATTRIBUTE = "explorer_view"  # In a posterior that a panel exported: JSON, with its rule.
Span = tuple[float, float]


def saved_rule(posterior: xr.Dataset) -> tuple[float, Span | None]:
    """The tolerance and span that a posterior was exported with, or else the defaults."""
    view = json.loads(posterior.attrs.get(VIEW_ATTRIBUTE, "{}"))
    span = view.get("span")
    usable = span and diagnostics.within(posterior.log_age.values, span).any()
    return view.get("tolerance", TOLERANCE), (span[0], span[1]) if usable else None


def checked_span(mean_index: xr.DataArray, tolerance: float, span: Span | None) -> Span:
    dim = str(mean_index.dims[-1])
    points = mean_index[dim].values
    if not 0 < tolerance < 1:
        raise ValueError(f"tolerance is {tolerance}: give the allowed |I − 1|, between 0 and 1.")
    if span is None:
        return diagnostics.default_span(dim, points)
    if np.shape(span) != (2,) or not diagnostics.within(points, span).any():
        raise ValueError(
            f"span is {span}: give (from, to) in {dim}, within {points[0]:g} to {points[-1]:g}."
        )
    return float(span[0]), float(span[1])


def judge(
    points: Array, mean_index: Array, tolerance: float, span: Span
) -> tuple[bool, list[Span]]:
    """Whether I ≈ 1 all over `span`, and each stretch where it is, the longest first."""
    near = np.abs(mean_index - 1) <= tolerance
    inside = diagnostics.within(points, span)
    return bool(near[inside].all()), diagnostics.runs(points, near) or [(np.nan, np.nan)]


def describe_span(dim: str, span: Span) -> str:
    if np.isnan(span[0]):
        return "nowhere"
    low, high = (age_label(x) if dim == "log_age" else f"{x:.0f} Å" for x in span)
    return f"only at {low}" if low == high else f"from {low} to {high}"


def verdict(
    posterior: xr.Dataset, tolerance: float = TOLERANCE, span: Span | None = None
) -> tuple[bool, list[str]]:
    """Whether all is well, and what to say: the flags, worst first, then the mean index."""
    passes, words = index_verdict(posterior, tolerance, span)
    flags = [flag.message for flag in flags_of(posterior)]
    return passes and not flags, [*flags, words]


def index_verdict(posterior: xr.Dataset, tolerance: float, span: Span | None) -> tuple[bool, str]:
    """Whether the history passes the mean-index rule, and a sentence that says what to do."""
    if not posterior.alpha_prior_sigma.values.any():
        return False, "The history is fixed at its prior."
    index = posterior.alpha_mean_index
    span = checked_span(index, tolerance, span)
    passes, stretches = judge(index.log_age.values, index.values, tolerance, span)
    told = stretches[:1] + [s for s in stretches[1:3] if s[1] > s[0] and not passes]
    where = "I(u) ≈ 1 " + ", and ".join(describe_span("log_age", s) for s in sorted(told))
    if passes:
        return True, f"{where}: the data decide the history at these ages."
    ages = index.log_age.values
    failing = diagnostics.within(ages, span) & (np.abs(index.values - 1) > tolerance)
    weak = failing & (index.values < 1)
    if not weak.any():
        return False, f"{where}: at other ages it is too far above 1. Try another ξ."
    # A larger ξ bridges a gap between ages that the data determine, but cannot reach this far.
    young, undetected = ages <= 7.5, np.isfinite(limits_of(posterior, "sfr"))
    if young.any() and index.values[young].max() < 0.5 and undetected[young].all():
        return False, (
            f"{where}: no younger stars are detected, whatever ξ is. Quote the upper limits "
            "for younger ages."
        )
    return False, f"{where}: at other ages the result depends on the prior. Try a larger ξ or σ."
