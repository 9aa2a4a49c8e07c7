"""From a problem to its best minimum and that one's rivals."""

from typing import NamedTuple

from sfhwidgets.core.solver import Minimum
from sfhwidgets.fit import minima
from sfhwidgets.fit.options import Options
from sfhwidgets.fit.outliers import refined
from sfhwidgets.fit.problem import Problem
from sfhwidgets.fit.search import Search, Start


class Solution(NamedTuple):
    problem: Problem  # With the pixels and errors that `clip` and `rescale_errors` leave.
    minimum: Minimum
    error_scale: float
    rivals: list[Minimum]


def solution(
    search: Search, problem: Problem, options: Options, start: Start | None = None, starts: int = 1
) -> Solution:
    """Without `start`, it depends on its arguments alone. With one, it is quick, and stays near."""
    found = search.exact(problem) if start is None else search.quick(problem, start)
    problem, found, error_scale = refined(options, problem, found)
    every = [found, *minima.from_draws(problem, starts - 1)]
    if start is None and options.second_minimum:
        every += minima.from_other_metallicities(problem, found)
    lowest = minima.best(every)
    if lowest is not found:
        search.go_on_from(lowest)
    return Solution(problem, lowest, error_scale, minima.rivals_of(lowest, every))
