"""Clipping outliers and rescaling errors, where the user has asked for either."""

from dataclasses import replace

import numpy as np

from sfhwidgets.inversion import flags, solver
from sfhwidgets.inversion.posterior import Solution
from sfhwidgets.inversion.problem import Problem
from sfhwidgets.inversion.setup import Setup
from sfhwidgets.labelled import Array


def refined(setup: Setup, problem: Problem, minimum: solver.Minimum) -> Solution:
    """The solution after any clipping and rescaling, each of which calls for another fit."""
    settings, error = setup.settings, setup.error
    is_pixel = np.arange(error.size) < setup.model.n_pixels
    clipped, scale, iterations = np.zeros(error.size, dtype=bool), 1.0, minimum.iterations
    for _ in range(6 if settings.clip or settings.rescale_errors else 0):
        residual = (setup.data - minimum.point.prediction.data) / setup.error
        pixels, outliers, new_scale = setup.fitted & is_pixel, clipped, 1.0
        if settings.clip and pixels.any():
            scatter = max(1.0, 1.4826 * float(np.median(np.abs(residual[pixels]))))
            outliers = pixels & (np.abs(residual) > settings.clip * scatter)
        if settings.rescale_errors and pixels.any():
            new_scale = _error_scale(residual[pixels & ~outliers])
        if np.array_equal(outliers, clipped) and abs(new_scale / scale - 1) < 0.01:
            break
        clipped, scale = outliers, new_scale
        error = np.where(is_pixel, scale, 1.0) * setup.error
        weight = (setup.fitted & ~clipped) / error
        problem = Problem(setup.model, problem.blocks, setup.data, weight)
        minimum = solver.minimise(problem, solver.evaluate(problem, minimum.z))
        iterations += minimum.iterations
    notices = []
    if clipped.any():
        notices.append(f"{clipped.sum()} pixels beyond {settings.clip:g}σ are clipped.")
    if scale != 1:
        notices.append(f"The pixels' errors are rescaled by {scale:.3g}, to bring χ²ν to 1.")
    minimum = replace(minimum, iterations=iterations)
    return Solution(problem, minimum, error, scale, clipped, notices)


def _error_scale(residual: Array) -> float:
    chi2 = float(np.mean(residual**2))
    return chi2**0.5 if flags.is_far_from_one(chi2, residual.size, factor=1.2) else 1.0
