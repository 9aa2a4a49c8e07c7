"""The mean-index rule: where I must be close to 1, and whether it is."""

import json
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from sfhwidgets.core.arrays import Array
from sfhwidgets.core.priors import Block
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.presets import are_papers
from sfhwidgets.model.unknowns import Axis

TOLERANCE = Policy.index_tolerance
VIEW_ATTRIBUTE = "explorer_view"  # In a posterior that a panel exported: JSON, with its rule.
Span = tuple[float, float]


class Rule(NamedTuple):
    """|I − 1| must be within `tolerance` all over `span`. None stands for the ages of the light."""

    tolerance: float = TOLERANCE
    span: Span | None = None

    @classmethod
    def _on_axis(
        cls, dim: str, points: Array, tolerance: float, span: Span | None, as_the_paper: bool
    ) -> "Rule":
        """A checked rule. The paper asks for I ≈ 1 everywhere, whether or not there is light."""
        if not 0 < tolerance < 1:
            raise ValueError(
                f"tolerance is {tolerance}: give the allowed |I − 1|, between 0 and 1."
            )
        if span is None:
            follows_light = dim == "log_age" and not as_the_paper
            return cls(tolerance, None if follows_light else widest_span(dim, points))
        if np.shape(span) != (2,) or not within(points, span).any():
            raise ValueError(
                f"span is {span}: give (from, to) in {dim}, within {points[0]:g} to {points[-1]:g}."
            )
        return cls(tolerance, (float(span[0]), float(span[1])))

    @classmethod
    def of(cls, posterior: xr.Dataset, name: str, tolerance: float, span: Span | None) -> "Rule":
        """The rule for one function of a fit."""
        variables = posterior.variables
        dim = str(variables[name].dims[0])
        as_the_paper = are_papers(
            lambda own: (variables[f"{own}_prior"].values, variables[f"{own}_prior_sigma"].values)
        )
        return cls._on_axis(dim, variables[dim].values, tolerance, span, as_the_paper)

    @classmethod
    def of_priors(
        cls,
        blocks: Mapping[str, Block],
        axis: Axis,
        tolerance: float = TOLERANCE,
        span: Span | None = None,
    ) -> "Rule":
        """The same, before there is a fit."""
        as_the_paper = are_papers(lambda name: (blocks[name].mean, blocks[name].sigma))
        return cls._on_axis(axis.dim, axis.points, tolerance, span, as_the_paper)

    def span_for(self, points: Array, light_fraction: Array) -> Span:
        if self.span is not None:
            return self.span
        low, high = np.clip(ages_of_light(points, light_fraction), *widest_span("log_age", points))
        return float(low), float(high)

    def is_near(self, mean_index: Array) -> Array:
        return np.abs(mean_index - 1) <= self.tolerance

    def holds(self, points: Array, mean_index: Array, light_fraction: Array) -> bool:
        asked = within(points, self.span_for(points, light_fraction))
        return bool(self.is_near(mean_index)[asked].all())

    def stretch(self, points: Array, mean_index: Array, light_fraction: Array) -> Span:
        """Of the stretches where I ≈ 1, the one with most of the span. NaN if there is none."""
        asked = within(points, self.span_for(points, light_fraction))
        return max(
            runs(points, self.is_near(mean_index)),
            key=lambda stretch: np.sum(asked & within(points, stretch)),
            default=(np.nan, np.nan),
        )


def saved_rule(posterior: xr.Dataset) -> Rule:
    """The tolerance and span that a posterior was exported with, or else the defaults."""
    view = json.loads(posterior.attrs.get(VIEW_ATTRIBUTE, "{}"))
    span = view.get("span")
    usable = span and within(posterior.log_age.values, span).any()
    return Rule(view.get("tolerance", TOLERANCE), (span[0], span[1]) if usable else None)


def span_of(posterior: xr.Dataset, name: str, tolerance: float, span: Span | None) -> Span:
    """Where the mean index of one function of a fit must be close to 1."""
    variables = posterior.variables
    rule = Rule.of(posterior, name, tolerance, span)
    return rule.span_for(variables["log_age"].values, variables["light_fraction"].values)


def ages_of_light(log_age: Array, light_fraction: Array) -> Span:
    """The youngest and the oldest of the ages that give the central 90% of the light."""
    tail = (1 - Policy.light_share) / 2
    places = np.cumsum(light_fraction).searchsorted([tail, 1 - tail])
    young, old = log_age[np.minimum(places, log_age.size - 1)]
    return float(young), float(old)


def widest_span(dim: str, points: Array) -> Span:
    """Where the mean index can be asked to be near 1: it never is at the very ends of a grid."""
    if dim == "log_age":
        margin = min(0.2, np.ptp(points) / 4)
        low, high = np.clip(Policy.widest_span, points[0] + margin, points[-1] - margin)
        if low < high:
            return round(float(low), 6), round(float(high), 6)
    inset = points.size // 20
    return float(points[inset]), float(points[-1 - inset])


def within(points: Array, span: Span) -> Array:
    return (points >= span[0] - 1e-9) & (points <= span[1] + 1e-9)


def runs(points: Array, holds: Array) -> list[Span]:
    """The ends of each stretch of points at which something holds, the longest first."""
    changes = np.flatnonzero(np.diff(np.r_[0, holds.astype(int), 0]))
    starts, stops = changes[::2], changes[1::2]
    order = np.argsort(starts - stops, kind="stable")
    return [(float(points[starts[i]]), float(points[stops[i] - 1])) for i in order]
