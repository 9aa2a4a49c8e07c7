"""Where the search for a minimum begins, and whether it takes the shortcut of a small problem."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from sfhwidgets.core import solver
from sfhwidgets.core.diagnostics import linearise
from sfhwidgets.files.formats import as_posterior
from sfhwidgets.fit.inputs import Inputs
from sfhwidgets.fit.minima import best, start_with_metallicity_held
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.priors import resolve_all
from sfhwidgets.fit.problem import Point, Problem
from sfhwidgets.fit.reduced import Reduction, is_worth_reducing
from sfhwidgets.model.unknowns import Values


@dataclass(frozen=True)
class Start:
    """The solution under other priors."""

    values: Values
    objective: float

    @classmethod
    def of(cls, posterior: xr.Dataset, problem: Problem) -> "Start":
        found = as_posterior(posterior).variables
        values = {name: np.atleast_1d(found[name].values) for name in problem.free if name in found}
        return cls(values, float(found["objective"].values))


class Search:
    """Finds the minima of problems that differ only in their priors."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._recent: Point | None = None
        self._reduction: Reduction | None = None

    def exact(self, problem: Problem, start: Start | None = None) -> solver.Minimum:
        minimum = self._lowest(problem, start)
        self._recent = minimum.point
        return minimum

    def go_on_from(self, minimum: solver.Minimum) -> None:
        """Build the next shortcut round this minimum, which another search has found."""
        self._recent = minimum.point
        self._reduction = None

    def quick(self, problem: Problem, start: Start | None = None) -> solver.Minimum:
        """The same, found on patches if that pays, and then checked against all the pixels."""
        recent, reduction = self._recent, self._reduction
        if recent is None or not is_worth_reducing(problem):
            return self.exact(problem, start)
        if reduction is None or not reduction.suits(problem):
            reduction = Reduction(problem, Point(problem, problem.gaussian_of(recent.values)))
        small = reduction.of(problem)
        found = self._lowest(small, start, reduction.offset)
        for _ in range(4):
            if not found.converged:
                break
            information, pull = found.point.normal_equations
            z = reduction.shift(problem) + found.z
            trial = solver.evaluate(problem, z)
            if not np.isfinite(trial.objective):
                break
            exact_pull = trial.point.pull()
            information = reduction.information_at(trial.point, information)
            linear = linearise(information, problem.factor)
            missed = exact_pull - pull
            if linear.shift_by(missed - reduction.first_missed) > Policy.shortcut_worn:
                reduction = Reduction(problem, trial.point)
            else:
                distance = linear.shift_by(missed - reduction.missed)
                reduction = reduction.corrected(missed)
                if distance < Policy.shortcut_near:
                    trial.point.normal_equations = information, exact_pull
                    trial.point.linearisation = linear
                    self._recent, self._reduction = trial.point, reduction
                    return solver.Minimum(z, trial.point, trial.objective, found.iterations, True)
            small = reduction.of(problem)
            found = solver.minimise(small, solver.evaluate(small, z - reduction.shift(problem)))
        self._reduction = None
        return self.exact(problem, start)

    def _lowest(self, problem: Problem, start: Start | None, offset: float = 0.0) -> solver.Minimum:
        """`offset` is what the objective lacks of that of all the pixels."""
        trials = self._trials(problem, start, offset)
        return best([solver.minimise(problem, trial) for trial in trials])

    def _trials(self, problem: Problem, start: Start | None, offset: float) -> list[solver.Trial]:
        """Near `start`, near the first pass's solution, or at the prior's mean."""

        def near(values: Values, known: Point | None) -> solver.Trial:
            with np.errstate(all="ignore"):
                return solver.evaluate(problem, problem.start_near(values, known))

        trials, first = [], self._inputs.first_values
        if start is not None:
            trials.append(near(start.values, self._recent))
            # A start that fits much worse than its own posterior did may be no help at all.
            if trials[0].objective + offset < 2 * start.objective:
                return trials
        cold = solver.evaluate(problem, np.zeros(problem.size))
        if not np.isfinite(cold.objective):
            raise ValueError(
                "The model overflows at the priors' means: give means nearer the data."
            )
        usual = resolve_all(self._inputs.unknowns, {})
        is_usual = all(b.fingerprint == usual[n].fingerprint for n, b in problem.blocks.items())
        if first is not None and is_usual:  # The first pass has all but solved this problem.
            trials.append(solver.evaluate(problem, problem.z_of(first)))
        elif first is not None:  # Not from a recent point, lest its rounding reach the result.
            trials.append(near(first, None))
        lowest = min([cold, *trials], key=lambda trial: trial.objective)
        # Other means than the first pass had may lie in the basin of another minimum.
        moved = [name for name, b in problem.free.items() if (b.mean != usual[name].mean).any()]
        if "metallicity" in moved and first is not None:
            return [lowest, start_with_metallicity_held(problem)]
        return [lowest, cold] if moved and lowest is not cold else [lowest]
