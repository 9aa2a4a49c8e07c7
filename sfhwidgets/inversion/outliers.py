"""Clipping outliers and rescaling errors, where the user has asked for either."""

from dataclasses import replace

import numpy as np

from sfhwidgets.inversion import flags, solver
from sfhwidgets.inversion.options import Options
from sfhwidgets.inversion.posterior import Solution
from sfhwidgets.inversion.problem import Problem
from sfhwidgets.labelled import Array


def refined(options: Options, problem: Problem, minimum: solver.Minimum) -> Solution:
    """The solution after any clipping and rescaling, each of which calls for another fit."""
    likelihood, pixels = problem.likelihood, problem.likelihood.pixels
    if pixels is None:
        return Solution(problem, minimum, 1.0, np.zeros(0, dtype=bool), [])
    clipped, scale, iterations = np.zeros(pixels.flux.size, dtype=bool), 1.0, minimum.iterations
    for _ in range(6 if (options.clip or options.rescale_errors) and pixels.fitted.any() else 0):
        residual = (pixels.flux - minimum.point.prediction.data[pixels.part]) / pixels.error
        outliers, new_scale = clipped, 1.0
        if options.clip:
            scatter = max(1.0, 1.4826 * float(np.median(np.abs(residual[pixels.fitted]))))
            outliers = pixels.fitted & (np.abs(residual) > options.clip * scatter)
        if options.rescale_errors:
            new_scale = _error_scale(residual[pixels.fitted & ~outliers])
        if np.array_equal(outliers, clipped) and abs(new_scale / scale - 1) < 0.01:
            break
        clipped, scale = outliers, new_scale
        changed = likelihood.with_pixels(
            error=scale * pixels.error, fitted=pixels.fitted & ~clipped
        )
        problem = Problem(problem.model, problem.blocks, changed)
        minimum = solver.minimise(problem, solver.evaluate(problem, minimum.z))
        iterations += minimum.iterations
    notices = []
    if clipped.any():
        notices.append(f"{clipped.sum()} pixels beyond {options.clip:g}σ are clipped.")
    if scale != 1:
        notices.append(f"The pixels' errors are rescaled by {scale:.3g}, to bring χ²ν to 1.")
    return Solution(problem, replace(minimum, iterations=iterations), scale, clipped, notices)


def _error_scale(residual: Array) -> float:
    chi2 = float(np.mean(residual**2))
    return chi2**0.5 if flags.is_far_from_one(chi2, residual.size, factor=1.2) else 1.0
