"""The prior of the lines' fluxes.

It is wide enough for any line that the data show. A line that they do not show is about as strong
as the hydrogen lines suggest. That is what tells blended lines apart, and what leaves the stars'
Balmer absorption to the stars.
"""

from dataclasses import replace

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.policy import Policy
from sfhwidgets.model.unknowns import Unknown
from sfhwidgets.spectra.line_groups import DENSITY_PAIRS, LINE_GROUPS

_WEAK_BALMER = ("Hgamma", "Hdelta", "Hepsilon")
_ROUNDS = 4  # Each brings the level of the hydrogen lines nearer; it is needed only roughly.


def flux_prior(unknown: Unknown, information: Array, pull: Array) -> tuple[Unknown, Array, Array]:
    """`unknown` with its prior, and the fluxes and covariance that follow under it.

    `information` and `pull` are the normal equations of the fluxes: P C⁻¹ Pᵀ and P C⁻¹ D.
    """
    assert unknown.axis is not None
    names = unknown.axis.points.tolist()
    lines = [LINE_GROUPS[name].main for name in names]
    strength = np.array([line.strength for line in lines])
    is_hydrogen = np.array([line.is_hydrogen for line in lines])
    usual = strength * np.where(is_hydrogen, 1.0, Policy.usual_share)
    is_infrared = is_hydrogen & [line.wavelength > 7000 for line in lines]
    is_weak_balmer = np.isin(names, _WEAK_BALMER)
    scatter = strength * np.select(
        [is_weak_balmer, is_infrared],
        [Policy.balmer_scatter, Policy.infrared_scatter],
        Policy.line_scatter,
    )
    # Each row holds the shares of one line, or of a pair that rises and falls together.
    families = _families(names, strength)
    members = families > 0
    is_pair = members.sum(axis=1) > 1

    noise = information.diagonal() ** -0.5
    anchor = (usual * (is_hydrogen | ~is_hydrogen.any())).argmax()  # Hα, if it is covered
    flux = pull * noise**2  # as if no line had a neighbour
    covariance = np.diag(noise**2)
    for _ in range(_ROUNDS):
        hbeta = (max(flux[anchor], 0) + 2 * noise[anchor]) / usual[anchor]
        total = members @ flux
        error = np.sqrt(np.einsum("fi,ij,fj->f", members, covariance, members))
        is_seen = (total > Policy.detected * error) & ~(members @ is_weak_balmer)
        width = np.hypot(hbeta * (members @ scatter), total * is_seen)
        sigma = (width * np.where(is_pair, Policy.density_scatter, 1.0)) @ families
        shared = np.vstack([3 * hbeta * usual, (width[:, None] * families)[is_pair]]).T
        most = Policy.widest_line_prior * noise
        sigma, shared = np.minimum(sigma, most), np.minimum(shared, most[:, None])
        factor = np.hstack([np.diag(sigma), shared])
        precision = factor.T @ information @ factor + np.eye(factor.shape[1])
        covariance = factor @ np.linalg.solve(precision, factor.T)
        flux = covariance @ pull
    return replace(unknown, sigma=sigma, shared_modes=shared), flux, covariance


def _families(names: list[str], strength: Array) -> Array:
    pairs = [pair for pair in DENSITY_PAIRS if set(pair) <= set(names)]
    singles = [(name,) for name in names if not any(name in pair for pair in pairs)]
    rows = np.array([np.isin(names, family) * strength for family in (*singles, *pairs)])
    return rows / rows.sum(axis=1, keepdims=True)
