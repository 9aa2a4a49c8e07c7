"""Gaussian priors with Gaussian correlations (Sect. 3.2 of the paper)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from sfhwidgets.core.arrays import Array
from sfhwidgets.model.unknowns import Unknown

Profile = ArrayLike | Callable[[Array], ArrayLike]


@dataclass(frozen=True, kw_only=True)
class Prior:
    """What is believed about one unknown before the data are seen.

    A field that you leave out keeps its default. `mean` and `sigma` may vary along the unknown's
    axis: give a function of the axis, a value for each of its points, or a DataArray such as an
    earlier ``posterior.alpha``.

    Parameters
    ----------
    mean : float, array or callable
        In the unknown's own unit, even if `log` is true.
    sigma : float, array or callable
        The standard deviation σ. It is in e-folds if `log` is true. 0 fixes the unknown.
    xi : float or "auto"
        The correlation length ξ in exp(−Δ²/ξ²), in dex of age, or in Å for `tau`. ``math.inf``
        makes a function the same everywhere. "auto" takes the smallest ξ with a mean index near 1,
        as `scan_xi` finds it, or the default if there is none.
    log : bool
        Whether the Gaussian is for the logarithm, which keeps the unknown positive.
    positive : bool
        Whether to keep the unknown positive without a logarithm, so that it can reach 0. It levels
        off smoothly where the Gaussian variable falls below about σ/5.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> priors = {"alpha": sfh.Prior(sigma=1, xi=0.6), "metallicity": sfh.Prior(mean=0.02, sigma=0)}
    >>> print(f"{sfh.invert(sfh.mock_spectrum(), priors=priors).metallicity_light:.3f}")
    0.020
    """

    mean: Profile | None = None
    sigma: Profile | None = None
    xi: float | Literal["auto"] | None = None
    log: bool | None = None
    positive: bool | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", _frozen(self.mean, "mean"))
        object.__setattr__(self, "sigma", _frozen(self.sigma, "sigma"))
        if self.sigma is not None and not callable(self.sigma):
            _check_sigma(np.asarray(self.sigma))
        if self.xi is not None:
            object.__setattr__(self, "xi", _checked_xi(self.xi))

    def __repr__(self) -> str:
        fields = (f"{key}={value!r}" for key, value in vars(self).items() if value is not None)
        return f"Prior({', '.join(fields)})"


Priors = Mapping[str, Prior]


@dataclass(frozen=True, eq=False)
class Block:
    """One unknown's prior with every field filled in: its block of M₀ and C₀.

    The Gaussian variable M is the unknown itself, or its logarithm. If the prior is `positive`,
    the unknown is w ln(1 + exp(M/w)).
    """

    unknown: Unknown
    mean: Array  # in the natural unit
    sigma: Array
    xi: float
    log: bool
    positive: bool
    limits: tuple[float, float]
    extra_modes: Array | None = None  # Further columns of L, as (point, mode).

    @cached_property
    def free(self) -> bool:
        return bool(self.sigma.any())

    @cached_property
    def centre(self) -> Array:
        """M₀."""
        return np.log(self.mean) if self.log else self.mean

    @cached_property
    def factor(self) -> Array:
        """L, with L Lᵀ = C₀."""
        axis = self.unknown.axis
        factor = self.sigma[:, None] * (1.0 if axis is None else axis.correlation_factor(self.xi))
        if self.extra_modes is not None:
            factor = np.hstack([factor, self.extra_modes])
        return factor[:, factor.any(axis=0)]

    @property
    def fingerprint(self) -> tuple[Any, ...]:
        """Equal for equal priors, however they were spelt."""
        return self.mean.tobytes(), self.sigma.tobytes(), self.xi, self.log, self.positive

    def as_prior(self) -> Prior:
        axis = self.unknown.axis

        def simplest(values: Array) -> Any:
            if axis is None or (values == values[0]).all():
                return float(values[0])
            return xr.DataArray(values, {axis.dim: axis.points})

        return Prior(
            mean=simplest(self.mean),
            sigma=simplest(self.sigma),
            xi=None if axis is None or axis.position is None else self.xi,
            log=self.log,
            positive=self.positive or None,
        )

    def natural(self, gaussian: Array) -> tuple[Array, Array, Array]:
        """The unknown's values for these M, and their first and second derivatives by M.

        Close to a limit of the model, values level off smoothly and never pass it.
        """
        value = np.exp(gaussian) if self.log else gaussian
        slope, bend = (value, value) if self.log else (np.ones(value.shape), np.zeros(value.shape))
        if self.positive and self.free:
            width = self._softness
            value, slope = width * np.logaddexp(0, value / width), special.expit(value / width)
            bend = slope * (1 - slope) / width
        for limit, onset in self._bends:
            excess = (value - onset) / (limit - onset)
            if excess.max() > 0:
                bent = np.tanh(np.maximum(excess, 0))
                value = np.where(excess > 0, onset + (limit - onset) * bent, value)
                bend = (1 - bent**2) * (bend - 2 * bent * slope**2 / (limit - onset))
                slope = (1 - bent**2) * slope
        return value, slope, bend

    def gaussian(self, value: Array) -> Array:
        """The inverse of `natural`."""
        for limit, onset in self._bends:
            bent = np.clip((value - onset) / (limit - onset), 0, 1 - 1e-12)
            value = np.where(bent > 0, onset + (limit - onset) * np.arctanh(bent), value)
        if self.positive:
            scaled = np.maximum(value / self._softness, 1e-12)
            return self._softness * (scaled + np.log(-np.expm1(-scaled)))
        return np.log(np.maximum(value, 1e-6 * self.mean)) if self.log else value

    def draw(self, rng: np.random.Generator) -> Array:
        """Values drawn from this prior."""
        return self.natural(self.centre + self.factor @ rng.normal(size=self.factor.shape[1]))[0]

    def at_limit(self, value: Array) -> Array:
        near = np.zeros(value.size, dtype=bool)
        for limit, onset in self._bends if self.free else ():
            near |= (value - onset) / (limit - onset) > 0.5
        return near

    @property
    def _softness(self) -> float:
        return float(self.sigma.max()) / 5

    @cached_property
    def _bends(self) -> list[tuple[float, float]]:
        """Each limit, with the value at which levelling off towards it begins."""
        low, high = self.limits
        if low > 0:
            margin = (high / low) ** 0.05
            return [(low, low * margin), (high, high / margin)]
        ends = [end for end in (low, high) if math.isfinite(end) and end != 0]
        return [(end, 0.9 * end) for end in ends]


def resolve_all(unknowns: Mapping[str, Unknown], priors: Priors) -> dict[str, Block]:
    if unknown_names := [str(name) for name in priors if name not in unknowns]:
        raise ValueError(
            f"There is no unknown {', '.join(unknown_names)} in this model: "
            f"use {', '.join(unknowns)}, or another dust model."
        )
    return {
        name: resolve(unknown, priors[name]) if name in priors else _default(unknown)
        for name, unknown in unknowns.items()
    }


@lru_cache(maxsize=64)
def _default(unknown: Unknown) -> Block:
    return resolve(unknown, Prior())


def resolve(unknown: Unknown, prior: Prior) -> Block:
    """`prior` on the unknown's axis, completed from its defaults and checked."""
    name = unknown.name
    if not isinstance(prior, Prior):
        raise ValueError(f"The prior of {name} is {prior!r}: give Prior(mean=, sigma=, xi=).")
    positive = bool(prior.positive)
    if prior.positive is None and unknown.linear is not None:
        is_given = prior.mean is not None or prior.sigma is not None
        positive = prior.log is None and not (unknown.log_if_given and is_given)
    log = unknown.log and not positive if prior.log is None else bool(prior.log)
    if unknown.role == "history" and (log or positive):
        raise ValueError(f"{name} is already ln SFR: leave out log and positive.")
    if log and positive:
        raise ValueError(f"The prior of {name} has both log and positive: choose one.")
    declared = unknown
    if positive and unknown.linear is not None:
        unknown = replace(unknown, mean=unknown.linear[0], sigma=unknown.linear[1], log=False)
    if prior.xi not in (None, math.inf) and (unknown.axis is None or unknown.axis.position is None):
        raise ValueError(f"{name} is not a smooth function, so it has no ξ: leave out xi.")
    if prior.xi == "auto" and unknown.role == "calibration":
        raise ValueError(f"The mean index of {name} is near 0 at any ξ: give a number for xi.")
    mean = on_axis(unknown.mean if prior.mean is None else prior.mean, unknown, "mean")
    sigma = on_axis(unknown.sigma if prior.sigma is None else prior.sigma, unknown, "sigma")
    _check_sigma(sigma)
    if log and sigma.any() and mean.min() <= 0:
        raise ValueError(f"{name} has a log prior, so its mean must be above 0: or set log=False.")
    if prior.sigma is None and log != unknown.log:  # The default σ is in the other unit.
        sigma = sigma / mean if log else sigma * np.abs(np.where(mean == 0, unknown.mean, mean))
    low, high = unknown.limits
    if mean.min() < low - 1e-9 * abs(low) or mean.max() > high + 1e-9 * abs(high):
        worst = mean.min() if mean.min() < low else mean.max()
        covers = "the basis" if name == "metallicity" else "the model"
        raise ValueError(
            f"The mean of {name} is {worst:g}, but {covers} covers {low:g} to {high:g}."
        )
    if low == high and sigma.any():
        raise ValueError(f"The basis has the single {name} {low:g}: set sigma=0, or use another.")
    if mean.max() < unknown.ceiling:
        high = min(high, unknown.ceiling)
    xi = prior.xi if isinstance(prior.xi, float) else float(unknown.xi)  # "auto" starts there too.
    return Block(declared, mean, sigma, xi, log, positive, (low, high))


def on_axis(profile: Any, unknown: Unknown, what: str) -> Array:
    """A number, a function, a DataArray or an array, as one value at each point of the axis."""
    axis = unknown.axis
    if isinstance(profile, xr.DataArray) and axis is not None and profile.dims == (axis.dim,):
        order = np.argsort(points := profile[axis.dim].values)
        profile = np.interp(axis.points, points[order], profile.values[order])
    elif callable(profile) and axis is not None:
        profile = profile(axis.points.copy())
    if callable(profile) or np.shape(profile) not in ((), (1,), (unknown.size,)):
        wanted = f", a function of {axis.dim}, or {unknown.size} values" if axis else ""
        raise ValueError(f"The {what} of {unknown.name} does not fit: give one number{wanted}.")
    values = np.full(unknown.size, profile, dtype=float)
    if not np.isfinite(values).all():
        raise ValueError(f"The {what} of {unknown.name} is not finite: give finite numbers.")
    return values


def _checked_xi(xi: Any) -> float | str:
    if isinstance(xi, str) and xi.lower() == "auto":
        return "auto"
    try:
        xi = float(xi)
        if xi > 0:
            return xi
    except (TypeError, ValueError):
        pass
    raise ValueError(f"xi is {xi!r}: give ξ > 0, 'auto', or math.inf for a constant.")


def _check_sigma(sigma: Array) -> None:
    if sigma.min() < 0:
        raise ValueError(f"sigma is {sigma.min():g}: give σ > 0, or 0 to fix the unknown.")


def _frozen(profile: Any, what: str) -> Any:
    if profile is None or callable(profile):
        return profile
    try:
        values = np.array(profile, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim > 1 or not values.size or not np.isfinite(values).all():
        raise ValueError(f"{what} is {profile!r}: give a finite number, array or function.")
    if not values.ndim:
        return float(values)
    if isinstance(profile, xr.DataArray):
        values.flags.writeable = False
        return profile.copy(data=values)
    return tuple(values.tolist())
