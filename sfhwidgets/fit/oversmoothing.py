"""Whether the data clearly ask for a finer history than the prior allows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sfhwidgets.core.diagnostics import whitening_of
from sfhwidgets.core.solver import Minimum
from sfhwidgets.fit.flags import Flag
from sfhwidgets.fit.problem import Point, Problem

_TRIED = (0.2, 0.4, 0.8)  # ξ in dex. The evidence changes slowly with it, so a few will do.
_CLEAR = np.log(100)  # odds of 100 to 1


def find_oversmoothing(problem: Problem, minimum: Minimum) -> Iterator[Flag]:
    """Compare the evidence for smaller ξ. The model is linearised, so nothing is fitted again."""
    block = problem.free.get("alpha")
    if block is None or not (smaller := [xi for xi in _TRIED if xi < block.xi]):
        return
    own = _log_evidence(problem, minimum.point)
    gains = {}
    for xi in smaller:
        blocks = {**problem.blocks, "alpha": replace(block, xi=xi)}
        finer = Problem(problem.model, blocks, problem.likelihood)
        gains[xi] = _log_evidence(finer, minimum.point) - own
    best = max(gains, key=gains.__getitem__)
    if gains[best] > _CLEAR:
        yield Flag(
            "oversmoothed",
            f"The history is too smooth for these data: their ln evidence is {gains[best]:.0f} "
            f"higher at ξ = {best:g}. Bursts may be smeared out, and the bands too narrow. "
            "Lower ξ, or quote the resolved bins, whose errors allow for bursts.",
        )


def _log_evidence(problem: Problem, point: Point) -> float:
    """For the model linearised at `point`, less a term that no prior changes."""
    information, pull = point.normal_equations
    whitening = whitening_of(information, problem.factor)
    pull_at_mean = pull + information @ (point.gaussian - problem.centre)
    signal = whitening @ (pull_at_mean @ problem.factor)
    return float(signal @ signal / 2 + np.log(whitening.diagonal()).sum())
