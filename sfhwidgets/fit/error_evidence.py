"""Raising the model error as far as the evidence asks."""

from collections.abc import Callable

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from sfhwidgets.core.arrays import Array
from sfhwidgets.core.solver import Trial
from sfhwidgets.fit.likelihood import Likelihood
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.template_error import Multiples

Candidate = tuple[float, Multiples]  # −2 ln evidence, and where


def most_probable_error(likelihood: Likelihood, minimum: Trial, limit: float) -> Multiples:
    """The multiples, from 1 up, of highest evidence when the model is linearised at `minimum`.

    The pixels decide, or the bands if there are no pixels. A prior of one e-fold on each multiple
    keeps few data from raising it by chance. The broad one stops at `limit`: a large error of the
    continuum can take the place of the starlight itself.
    """
    pixels = likelihood.pixels
    term = pixels if pixels is not None and pixels.fitted.any() else likelihood.terms["band"]
    point, count, errors = minimum.point, int(term.fitted.sum()), term.template_error
    jacobian = point.plain_jacobian[:, term.part]
    target = term.flux - point.prediction.data[term.part] + minimum.z @ jacobian
    is_pixels = term is pixels
    # The smooth modes count as unknowns, so that their size can change without more whitening.
    modes = [errors.depth_modes, errors.broad_modes] if is_pixels else []
    rows = np.vstack([jacobian, *modes, target])

    def of_bands(broad: float) -> Candidate:
        noise = errors.noise(term.error, term.fitted, multiples := Multiples(1.0, broad))
        whitened = noise.whiten(rows)
        return _judged(whitened @ whitened.T, noise.log_determinant, count, multiples)

    def of_pixels(fine: float) -> Candidate:
        noise = errors.fine_noise(term.error, term.fitted, fine)
        whitened = noise.whiten(rows)
        first = len(jacobian) + len(errors.depth_modes)
        whitened[len(jacobian) : first] *= fine
        products, volume = _without_first(whitened @ whitened.T, first)
        scale = np.ones(len(products))

        def with_broad(broad: float) -> Candidate:
            scale[:-1] = broad
            scaled = products * scale * scale[:, None]
            return _judged(scaled, noise.log_determinant + volume, count, Multiples(fine, broad))

        return _least(with_broad)

    best = _least(of_pixels if is_pixels else of_bands)[1]
    return Multiples(*np.clip(best, 1, [Policy.most_raised, limit]).tolist())


def _without_first(products: Array, count: int) -> tuple[Array, float]:
    """The products of the other rows once the first are marginalised, and the ln det of that."""
    factor, failed = lapack.dpotrf(products[:count, :count] + np.eye(count), lower=True)
    if failed:
        return products[count:, count:], 1e300
    shared = lapack.dtrtrs(factor, products[:count, count:], lower=True)[0]
    return products[count:, count:] - shared.T @ shared, 2 * np.log(factor.diagonal()).sum()


def _judged(products: Array, log_determinant: float, count: int, multiples: Multiples) -> Candidate:
    """From the products of the whitened Jacobian's rows and, in the last place, the data.

    They are overwritten.
    """
    products.flat[:: len(products) + 1] += 1
    factor, failed = lapack.dpotrf(products.T, lower=True, clean=False, overwrite_a=True)
    if failed:
        return 1e300, multiples
    misfit = factor[-1, -1] ** 2 - 1
    # C_D's overall scale is left free, so that errors that are simply too small do not pass for
    # flaws of the templates.
    variance = max(1.0, misfit / count) if count > 100 else 1.0
    multiples = multiples.times(np.sqrt(variance))
    volume = 2 * np.log(factor.diagonal()[:-1]).sum() + log_determinant + count * np.log(variance)
    return misfit / variance + volume + np.sum(np.log(multiples) ** 2), multiples


def _least(cost: Callable[[float], Candidate]) -> Candidate:
    tried = []

    def of_log(x: float) -> float:
        tried.append(cost(np.exp(x)))
        return tried[-1][0]

    optimize.minimize_scalar(
        of_log, bounds=(-1.5, np.log(Policy.most_raised)), options={"xatol": 0.08}
    )
    return min(tried)
