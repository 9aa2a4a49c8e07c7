"""Raising the model error as far as the evidence asks."""

from collections.abc import Callable

import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from sfhwidgets.inversion.likelihood import Likelihood
from sfhwidgets.inversion.solver import Trial
from sfhwidgets.inversion.template_error import Multiples

_MOST_RAISED = 30.0


def most_probable_error(likelihood: Likelihood, minimum: Trial) -> Multiples:
    """The multiples, from 1 up, of highest evidence when the model is linearised at `minimum`.

    The pixels decide, or the bands if there are no pixels. A prior of one e-fold on each multiple
    keeps few data from raising it by chance.
    """
    pixels = likelihood.pixels
    term = pixels if pixels is not None and pixels.fitted.any() else likelihood.terms["band"]
    point, count, errors = minimum.point, term.fitted.sum(), term.template_error
    jacobian = point.plain_jacobian[:, term.part]
    target = term.flux - point.prediction.data[term.part] + minimum.z @ jacobian
    modes = errors.broad_modes if term is pixels else np.empty((0, term.flux.size))
    rows = np.vstack([modes, jacobian, target])

    def profile(first: float) -> tuple[float, Multiples]:
        """−2 ln evidence at one multiple of the noise, and the best of the broad modes there."""
        noise = errors.noise(
            term.error, term.fitted, Multiples(first, 0) if term is pixels else Multiples(0, first)
        )
        whitened = noise.whiten(rows)
        products = whitened @ whitened.T

        def cost(broad: float) -> tuple[float, Multiples]:
            scale = np.r_[np.full(len(modes), broad), np.ones(len(rows) - len(modes))]
            matrix = products * np.outer(scale, scale) + np.eye(len(rows))
            factor, failed = lapack.dpotrf(matrix, lower=True)
            if failed:
                return 1e300, Multiples(first, broad)
            misfit = factor[-1, -1] ** 2 - 1
            # C_D's overall scale is left free, so that errors that are simply too small do not
            # pass for flaws of the templates.
            variance = max(1.0, misfit / count) if count > 100 else 1.0
            found = Multiples(first, broad) if term is pixels else Multiples(1.0, first)
            found = found.times(np.sqrt(variance))
            volume = 2 * np.log(factor.diagonal()[:-1]).sum() + noise.log_determinant
            prior = np.sum(np.log(found) ** 2)
            return misfit / variance + count * np.log(variance) + volume + prior, found

        return _least(cost) if len(modes) else cost(1.0)

    return Multiples(*np.clip(_least(profile)[1], 1, _MOST_RAISED).tolist())


def _least(cost: Callable[[float], tuple[float, Multiples]]) -> tuple[float, Multiples]:
    tried = []

    def of_log(x: float) -> float:
        tried.append(cost(np.exp(x)))
        return tried[-1][0]

    optimize.minimize_scalar(of_log, bounds=(-1.5, np.log(_MOST_RAISED)), options={"xatol": 0.08})
    return min(tried)
