"""Whether the data clearly ask for a finer history than the prior allows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.core.diagnostics import whitening_of
from sfhwidgets.core.solver import Minimum
from sfhwidgets.fit.flags import Flag
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.problem import Point, Problem


def find_oversmoothing(problem: Problem, minimum: Minimum) -> Iterator[Flag]:
    """Compare the evidence for smaller ξ. The model is linearised, so nothing is fitted again."""
    block = problem.free.get("alpha")
    if block is None or not (smaller := [xi for xi in Policy.finer_xi if xi < block.xi]):
        return
    information, pull = _history_alone(problem, minimum.point)
    own = _log_evidence(information, pull, block.factor)
    gains = {
        xi: _log_evidence(information, pull, replace(block, xi=xi).factor) - own for xi in smaller
    }
    best = max(gains, key=gains.__getitem__)
    if gains[best] > Policy.clear_evidence:
        yield Flag(
            "oversmoothed",
            f"The history is too smooth for these data: their ln evidence is {gains[best]:.0f} "
            f"higher at ξ = {best:g}. Bursts may be smeared out, and the bands too narrow. "
            "Lower ξ, or quote the resolved bins, whose errors allow for bursts.",
        )


def _history_alone(problem: Problem, point: Point) -> tuple[Array, Array]:
    """The data's information on α, and their pull at its mean, whatever the other unknowns are."""
    information, pull = point.normal_equations
    pull = pull + information @ (point.gaussian - problem.centre)
    own = problem.slices["alpha"]
    rest = slice(own.stop, None)  # α comes first.
    factor = problem.factor[rest, problem.columns["alpha"].stop :]
    if not factor.size:
        return information, pull
    root = whitening_of(information[rest, rest], factor) @ factor.T
    shared = root @ information[rest, own]
    return information[own, own] - shared.T @ shared, pull[own] - shared.T @ (root @ pull[rest])


def _log_evidence(information: Array, pull: Array, factor: Array) -> float:
    """Under the prior with this L, less a term that no prior changes."""
    whitening = whitening_of(information, factor)
    signal = whitening @ (pull @ factor)
    return float(signal @ signal / 2 + np.log(whitening.diagonal()).sum())
