"""The search for the smallest ξ that meets the mean-index rule."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfhwidgets.core import diagnostics
from sfhwidgets.core.arrays import Array
from sfhwidgets.core.solver import Minimum
from sfhwidgets.core.threads import one_thread
from sfhwidgets.fit.derived import Derived
from sfhwidgets.fit.inputs import Inputs
from sfhwidgets.fit.options import Options
from sfhwidgets.fit.outliers import refined
from sfhwidgets.fit.priors import Prior, Priors
from sfhwidgets.fit.problem import Problem
from sfhwidgets.fit.recorded import symbol_of
from sfhwidgets.fit.rule import TOLERANCE, Rule, Span
from sfhwidgets.fit.search import Search
from sfhwidgets.fit.solution import solution
from sfhwidgets.model.unknowns import Axis

_GRID_POINTS = 20


class Quality(NamedTuple):
    """What a search needs of a fit, without the cost of a whole posterior."""

    mean_index: Array
    light_fraction: Array
    dof: float
    chi2_reduced: float
    log_evidence: float
    converged: bool

    @classmethod
    def of(cls, problem: Problem, minimum: Minimum, unknown: str) -> "Quality":
        linear = minimum.point.linearisation
        own, residual = problem.slices[unknown], minimum.point.visible_residual
        count = int(problem.likelihood.fitted.sum())
        volume = linear.log_determinant + problem.likelihood.log_determinant
        return cls(
            mean_index=linear.kernel[own, own].sum(axis=1),
            light_fraction=Derived(problem.model, minimum.point.values).profiles["light_fraction"],
            dof=linear.kernel[own, own].trace(),
            chi2_reduced=residual @ residual / count,
            log_evidence=diagnostics.log_evidence(minimum.objective, volume, count),
            converged=bool(minimum.converged),
        )


class XiSearch:
    """Fits of one spectrum that differ in the ξ of one function. That in `priors` is not used."""

    def __init__(
        self,
        inputs: Inputs,
        options: Options,
        priors: Priors,
        unknown: str,
        tolerance: float = TOLERANCE,
        span: Span | None = None,
    ) -> None:
        self._inputs, self._options, self._priors, self._unknown = inputs, options, priors, unknown
        problem = inputs.problem(priors)
        self.axis = axis = free_axis(problem, unknown)
        self.rule = Rule.of_priors(problem.blocks, axis, tolerance, span)
        self.usual_grid = np.linspace(*axis.xi_range[:2], _GRID_POINTS).round(6)
        self.fits: dict[float, Quality] = {}
        self._search = Search(inputs)

    def smallest(self, grid: Array, before_fit: Callable[[], None] = lambda: None) -> float:
        """The smallest ξ that passes, within the range of `grid`; NaN if none of `grid` does.

        I does not rise steadily with ξ. So the grid is climbed first, and its last step refined.
        """

        def passes(xi: float, as_invert: bool = False) -> bool:
            before_fit()
            return self.passes(xi, as_invert)

        # The shortcut is built round the first fit, which is best in the thick of the others.
        passes(float(grid[np.abs(grid - self._inputs.unknowns[self._unknown].xi).argmin()]))
        step, failing = self.axis.xi_range[2], np.nan
        for passing in map(float, grid):
            if passes(passing):
                best = passing
                while best - failing > 1.5 * step:
                    middle = round(round((best + failing) / 2 / step) * step, 6)
                    failing, best = (failing, middle) if passes(middle) else (middle, best)
                # A quick fit is a little off, and may not be in the lowest minimum.
                for xi in dict.fromkeys([best, min(round(best + step, 6), passing), passing]):
                    if passes(xi, as_invert=True):
                        return xi
            failing = passing
        return np.nan

    def passes(self, xi: float, as_invert: bool = False) -> bool:
        """Fit at this ξ, unless that is done. `as_invert` makes the very fit of `invert`."""
        if as_invert or xi not in self.fits:
            prior = replace(self._priors.get(self._unknown, Prior()), xi=xi)
            with one_thread():
                problem = self._inputs.problem({**self._priors, self._unknown: prior})
                if as_invert:
                    problem, minimum, *_ = solution(self._search, problem, self._options)
                else:
                    problem, minimum, _ = refined(
                        self._options, problem, self._search.quick(problem)
                    )
                self.fits[xi] = Quality.of(problem, minimum, self._unknown)
        fit = self.fits[xi]
        return fit.converged and self.rule.holds(
            self.axis.points, fit.mean_index, fit.light_fraction
        )


def with_smallest_xi(inputs: Inputs, options: Options, priors: Priors) -> tuple[Priors, list[str]]:
    """`priors` with a number for each ξ that is "auto", and notices of those.

    They are found one after another, in the model's order of the unknowns.
    """
    chosen, notices = dict(priors), []
    for name in [name for name in inputs.unknowns if priors.get(name, Prior()).xi == "auto"]:
        block = inputs.problem(chosen).blocks[name]
        symbol = symbol_of(name, block.unknown.symbol)
        what = "the history" if block.unknown.role == "history" else symbol
        xi = block.xi
        if block.free:
            search = XiSearch(inputs, options, chosen, name)
            if np.isnan(smallest := search.smallest(search.usual_grid)):
                notices.append(f"No ξ gives {what} a mean index near 1, so it has the default.")
            else:
                xi, units = smallest, search.axis.xi_units
                notices.append(f"For {what}, ξ is {xi:g} {units}: the smallest with I ≈ 1.")
        chosen[name] = replace(chosen[name], xi=xi)
    return chosen, notices


def free_axis(problem: Problem, unknown: str) -> Axis:
    """The axis of an unknown that must be a smooth function, and not fixed."""
    axes = {
        name: block.unknown.axis
        for name, block in problem.free.items()
        if block.unknown.axis is not None and block.unknown.axis.position is not None
    }
    if unknown not in axes:
        raise ValueError(f"{unknown!r} is not a free function: use {', '.join(axes) or 'σ > 0'}.")
    return axes[unknown]
