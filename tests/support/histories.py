"""Star formation histories that no Gaussian prior would draw."""

import numpy as np


def unlike_the_prior(seed):
    """α(log age) of sharp bursts on a steady base, a quenched galaxy or a rising one, in turn."""
    rng = np.random.default_rng([7, seed])
    if seed % 3 == 0:
        bursts = rng.uniform([6.5, 0.08, 0.5], [9.6, 0.3, 1.7], size=(rng.integers(1, 3), 3))
        return lambda u: np.log(
            1
            + sum(
                10**height * np.exp(-0.5 * ((u - at) / width) ** 2) for at, width, height in bursts
            )
        )
    if seed % 3 == 1:
        at, depth = rng.uniform([8.3, 1.5], [9.7, 3.0])
        return lambda u: np.log(10 ** (1 - depth) + 10 / (1 + np.exp((at - u) / 0.05)))
    e_folding = 10 ** rng.uniform(8.7, 9.7)
    return lambda u: np.log(0.01 + 5 * np.exp(-(10**u) / e_folding))
