"""Pixels that the model cannot explain, and errors that are too small or too large."""

from dataclasses import replace

import numpy as np

from sfhwidgets.basics.medians import median_filter
from sfhwidgets.core import solver
from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.checks import is_far_from_one
from sfhwidgets.fit.likelihood import Term
from sfhwidgets.fit.options import Options
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.problem import Problem
from sfhwidgets.fit.template_error import FINE_LENGTH


def wild_pixels(pixels: Term, model: Array, threshold: float = Policy.wild) -> Array:
    """The fitted pixels whose residuals lie far from their neighbours'.

    Far means beyond their errors, the templates' error from one pixel to the next, and the
    residuals' usual scatter. A broad misfit is not wild: that is the model's fault.
    """
    fitted, wild = np.flatnonzero(pixels.fitted), np.zeros(pixels.flux.size, dtype=bool)
    if fitted.size < 2 * Policy.neighbours:
        return wild
    errors = pixels.template_error
    assert errors.position is not None
    level = errors.fine[fitted]  # Dividing by it takes out steps in the flux.
    residual = (pixels.flux - model)[fitted] / level
    residual -= median_filter(residual, size=Policy.neighbours)
    span = Policy.neighbours / 2 * np.gradient(errors.position)[fitted]
    drift = pixels.model_error.fine * np.sqrt(np.minimum(span / FINE_LENGTH, 1))
    sigmas = np.abs(residual) / np.hypot(pixels.error[fitted] / level, drift)
    scatter = 1.4826 * median_filter(sigmas, size=min(Policy.scatter_window, sigmas.size))
    wild[fitted] = sigmas > threshold * np.maximum(scatter, 1.0)
    return wild


def refined(
    options: Options, problem: Problem, minimum: solver.Minimum
) -> tuple[Problem, solver.Minimum, float]:
    """The problem, minimum and error scale after the user's `clip` and `rescale_errors`."""
    likelihood, pixels = problem.likelihood, problem.likelihood.pixels
    clip = options.clip if options.clip != np.inf else None
    if pixels is None or not pixels.fitted.any() or not (clip or options.rescale_errors):
        return problem, minimum, 1.0
    clipped, scale, iterations = np.zeros(pixels.flux.size, dtype=bool), 1.0, minimum.iterations
    for _ in range(Policy.clipping_rounds):
        model, new_scale = minimum.point.prediction.data[pixels.part], 1.0
        outliers = _beyond(pixels, model, clip) if clip else clipped
        kept = pixels.fitted & ~outliers
        if options.rescale_errors:
            noise = replace(pixels, error=scale * pixels.error, fitted=kept).visible_noise
            new_scale = _error_scale(scale * noise.whiten(pixels.flux - model)[kept])
        if np.array_equal(outliers, clipped) and abs(new_scale / scale - 1) < 0.01:
            break
        clipped, scale = outliers, new_scale
        changed = likelihood.with_pixels(error=scale * pixels.error, fitted=kept)
        problem = Problem(problem.model, problem.blocks, changed)
        minimum = solver.minimise(problem, solver.evaluate(problem, minimum.z))
        iterations += minimum.iterations
    return problem, replace(minimum, iterations=iterations), scale


def _beyond(pixels: Term, model: Array, clip: float) -> Array:
    if any(pixels.model_error):  # The residuals are then expected to wander.
        return wild_pixels(pixels, model, clip)
    sigmas = np.abs(pixels.flux - model) / pixels.error
    return pixels.fitted & (sigmas > clip * max(1.0, 1.4826 * np.median(sigmas[pixels.fitted])))


def _error_scale(residual: Array) -> float:
    chi2 = float(np.mean(residual**2))
    return chi2**0.5 if is_far_from_one(chi2, residual.size, Policy.rescaled_chi2) else 1.0
