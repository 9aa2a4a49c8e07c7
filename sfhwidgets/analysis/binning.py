"""The history as a short table: the mass in bins of age. See docs/method.md."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sfhwidgets.bases.ages import STEP, age_label
from sfhwidgets.basics.labelled import variable
from sfhwidgets.basics.messages import message_attrs, messages_in
from sfhwidgets.basics.notices import noted
from sfhwidgets.core.arrays import Array
from sfhwidgets.files.formats import as_posterior
from sfhwidgets.fit.offsets import USUAL, Offsets
from sfhwidgets.fit.options import Options
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.recorded import correlation_of, free_names, limits_of, model_error_of
from sfhwidgets.fit.upper_limits import two_sigma_rise
from sfhwidgets.model.unknowns import age_axis

_LN_10 = np.log(10)
# The errors must hold for a true history that is rougher than the fit's prior.
_ROUGH_XI = 0.2
# Whether a bin is measured is judged with this σ. With less, the prior alone could pass one.
_WIDE_SIGMA = 2.0
# An older fit had that σ as its prior, and no hidden error to cover that of the basis's ages.
_OLDER_OFFSETS = Offsets(mass=0.08, age=0.1)
_MEASURED = 0.3  # dex: a mass that is not known to a factor of 2 is only a limit.
# Free edges would follow the chance bumps of an estimate, and so bias the bins' masses.
_ROUND_AGES = np.outer([1e7, 1e8, 1e9], [1, 2, 3, 5, 7]).ravel()
_NARROWEST = 1.9  # The ratio of a bin's edges. No spectrum resolves less than a factor of 2.
# What a bin is worth. The unit is one undetected age, of 0.1 dex, that lies in a limit.
_MEASURED_WORTH = 100.0  # more than all limits together
_ERROR_COST = 4.0  # of the largest error that counts as measured
_ROW_COST = 3.0  # of a limit, so that none is made for a few ages
_LOOSE_LIMIT_COST = 20.0  # of a limit that allows all the mass, so that it stops short of the stars


class Bins(NamedTuple):
    edges: Array  # years
    mass: Array
    error: Array
    limit: Array  # The 2σ upper limit of the mass; NaN where it is measured.

    @property
    def duration(self) -> Array:
        return np.diff(self.edges)

    @property
    def is_limit(self) -> Array:
        return np.isfinite(self.limit)

    @property
    def error_in_dex(self) -> Array:
        return _relative(self.error, self.mass) / _LN_10


def binned_history(posterior: xr.Dataset, edges: Any = None) -> xr.Dataset:
    """Give the mass formed in the bins of age that the data resolve, or in your own.

    The masses are sums over the fit's history. Their errors are wider than the fit's own: they hold
    for a history that is rougher than the prior, and unless the fit takes the models as exact, they
    allow for errors in the models' ages and masses.

    Parameters
    ----------
    posterior : xarray.Dataset
        A fit, as from `invert`.
    edges : list of float, optional
        Lookback times in years, youngest first, counted from the galaxy's own epoch. The last may
        be ``math.inf``. By default the history is cut, at round ages, into as many bins as have a
        mass that is known to a factor of 2. Ages at which no stars are found get a bin of their
        own.

    Returns
    -------
    xarray.Dataset
        Along `bin`, youngest first: `age_lower` and `age_upper`; `mass_formed` and the mean `sfr`,
        each with `_std`; and `is_limit`, where a bin has less than half of the light, and its mass
        is not known to a factor of 2. There, quote the 2σ upper limits `mass_formed_limit` and
        `sfr_limit`, which are NaN elsewhere.

    Examples
    --------
    >>> import math
    >>> import sfhwidgets as sfh
    >>> posterior = sfh.invert(sfh.load_example("manga-old"))
    >>> sfh.binned_history(posterior).is_limit.values.tolist()
    [True, False]
    >>> own = sfh.binned_history(posterior, edges=[0, 1e9, 5e9, math.inf])
    >>> print(f"{own.mass_formed.sum() / posterior.total_mass_formed:.3f}")
    1.000
    """
    posterior = as_posterior(posterior)
    history = _History.of(posterior)
    if edges is None:
        bins = resolved_bins(posterior)
    else:
        bins = history.binned(_checked_edges(edges, history.upper[-1]))
    variables = {
        "age_lower": variable("bin", bins.edges[:-1], "yr", "youngest age in the bin"),
        "age_upper": variable("bin", bins.edges[1:], "yr", "oldest age in the bin"),
    }
    for name, what, per in (
        ("mass_formed", "mass formed", 1.0),
        ("sfr", "mean SFR", bins.duration),
    ):
        units = posterior[name].attrs["units"]
        variables[name] = variable("bin", bins.mass / per, units, f"{what} in the bin")
        for suffix, values, long_name in (
            ("_std", bins.error, f"1σ error of the {what}"),
            ("_limit", bins.limit, f"2σ upper limit of the {what}"),
        ):
            variables[name + suffix] = variable("bin", values / per, units, long_name)
    variables["is_limit"] = variable("bin", bins.is_limit, "1", "the mass is only an upper limit")
    coords = {"bin": variable("bin", np.arange(bins.mass.size), "1", "number of the bin")}
    attrs = {key: posterior.attrs[key] for key in ("name", "redshift", "flag_codes")}
    attrs |= message_attrs({}, flags=messages_in(posterior.attrs, "flags"))
    binned = xr.Dataset(variables, coords, {"kind": "binned_history", **attrs})
    return noted(binned, _notices(bins.edges, history.lower[0], history.upper[-1]))


def _notices(edges: Array, youngest: float, oldest: float) -> list[str]:
    notices = []
    if edges[0] < youngest:
        notices.append(
            f"The basis has no stars younger than {age_label(np.log10(youngest))}, so the mass and "
            "the SFR of younger bins are unknown, or too low. Use a basis that has them."
        )
    if edges[-1] > 1.01 * oldest:
        notices.append(
            f"The history ends at {age_label(np.log10(oldest))}. The mean SFR of a bin that "
            "reaches further includes a time without stars: give inf as the last edge."
        )
    return notices


def resolved_bins(posterior: xr.Dataset) -> Bins:
    """The most bins that are measured. Then, undetected ages go to tight limits."""
    history = _History.of(posterior)
    first, last = history.lower[0], history.upper[-1]
    ages = np.r_[first, _ROUND_AGES[(first < _ROUND_AGES) & (last > _ROUND_AGES)], last]
    if "alpha" not in free_names(posterior):
        return history.binned(ages[[0, -1]])
    young, old = np.triu_indices(ages.size, 1)
    shares = history.shares(ages[young], ages[old])
    mass, error = history.mass_in(shares)
    imprecision = history.imprecision(shares)
    undetected = shares @ np.where(np.isfinite(limits_of(posterior, "sfr")), 1.0, -1.0)
    allowed_share = np.minimum(history.limits(shares, mass, error) / history.mass.sum(), 1)
    as_limit = undetected - _ROW_COST - _LOOSE_LIMIT_COST * allowed_share
    worth = np.where(imprecision < 1, _MEASURED_WORTH - _ERROR_COST * imprecision**2, as_limit)
    is_whole = (young == 0) & (old == ages.size - 1)
    scores = np.full((ages.size, ages.size), -np.inf)
    scores[young, old] = np.where(is_whole | (ages[old] > _NARROWEST * ages[young]), worth, -np.inf)
    return history.binned(ages[_best_cuts(scores)])


class _History(NamedTuple):
    """The mass in each of a fit's own bins, and covariances of those masses."""

    lower: Array
    upper: Array
    mass: Array
    light: Array  # its share of the light
    own: Array  # the fit's
    rough: Array  # of the estimate about a rough truth
    wide: Array  # the same, about one that also strays further
    prior: Array  # the fit's, before any data
    models: Array  # from the errors of the basis

    @classmethod
    def of(cls, posterior: xr.Dataset) -> "_History":
        names = ("age_lower", "age_upper", "mass_formed", "light_fraction")
        lower, upper, mass, light = (posterior.variables[name].values for name in names)
        if "alpha" not in free_names(posterior):
            return cls(lower, upper, mass, light, *np.zeros((5, mass.size, mass.size)))
        ages = age_axis(posterior.variables["log_age"].values)
        own = posterior.variables["covariance"].values[: mass.size, : mass.size]  # α comes first.
        xi = float(posterior.variables["alpha_prior_xi"].values)
        sigma = posterior.variables["alpha_prior_sigma"].values
        prior = np.outer(sigma, sigma) * ages.correlation(xi, correlation_of(posterior, "alpha"))
        # The estimate misses (1 − K) times the truth's departure from the prior's mean.
        missed = np.eye(mass.size) - posterior.variables["alpha_kernel"].values
        options = Options.from_attrs(posterior.attrs)
        true_sigma = Policy.history_sigma if options.narrow_history_prior else _WIDE_SIGMA
        rough, wide = (
            own + missed @ (sigma**2 * ages.correlation(_ROUGH_XI) - prior) @ missed.T
            for sigma in (true_sigma, _WIDE_SIGMA)
        )
        # An error in the ages moves mass across each edge.
        at_edges = np.r_[0.0, np.sqrt(mass[1:] * mass[:-1]), 0.0] / STEP
        offsets = USUAL if options.hidden_errors else _OLDER_OFFSETS
        changes = np.array([offsets.age * np.diff(at_edges), offsets.mass * _LN_10 * mass])
        changes *= model_error_of(posterior)
        own, rough, wide, prior = np.outer(mass, mass) * np.array([own, rough, wide, prior])
        return cls(lower, upper, mass, light, own, rough, wide, prior, changes.T @ changes)

    def shares(self, young: Array, old: Array) -> Array:
        """(bin, age): the share of each of the fit's own bins that lies between these ages."""
        inside = np.minimum(self.upper, old[:, None]) - np.maximum(self.lower, young[:, None])
        return np.maximum(inside, 0) / (self.upper - self.lower)

    def mass_in(self, shares: Array) -> tuple[Array, Array]:
        """The masses and their errors, which are never below the fit's own."""
        variance = np.maximum(_variance(shares, self.own), _variance(shares, self.rough))
        return shares @ self.mass, np.sqrt(variance + _variance(shares, self.models))

    def imprecision(self, shares: Array) -> Array:
        """Below 1, a bin is measured."""
        mass, error = self._replace(rough=self.wide).mass_in(shares)
        return _relative(error, mass) / (_MEASURED * _LN_10)

    def binned(self, edges: Array) -> Bins:
        shares = self.shares(edges[:-1], edges[1:])
        mass, error = self.mass_in(shares)
        limit = np.full(mass.size, np.nan)
        # Stars that give most of the light are there, however unsure their mass is.
        unsure = (self.imprecision(shares) >= 1) & (shares @ self.light < 0.5)
        limit[unsure] = self.limits(shares[unsure], mass[unsure], error[unsure])
        unknown = edges[1:] <= self.lower[0]
        mass[unknown] = error[unknown] = np.nan
        return Bins(edges, mass, error, limit)

    def limits(self, shares: Array, mass: Array, error: Array) -> Array:
        """The fit's 2σ limits, as for its recent SFR, plus twice the error that it leaves out."""
        own, prior = _variance(shares, self.own), _variance(shares, self.prior)
        from_prior = mass**2 / np.maximum(prior, own).clip(1e-18 * mass**2)
        from_data = mass**2 / own.clip(1e-18 * mass**2) - from_prior
        rise = two_sigma_rise(from_prior, np.maximum(from_data, 1e-100))
        return mass * np.exp(rise) + 2 * np.sqrt(np.maximum(error**2 - own, 0))


def _variance(shares: Array, covariance: Array) -> Array:
    return np.maximum((shares @ covariance * shares).sum(axis=1), 0)


def _relative(error: Array, mass: Array) -> Array:
    return np.divide(error, mass, out=np.zeros(mass.size), where=mass > 0)


def _best_cuts(scores: Array) -> list[int]:
    """The path from the first point to the last with the highest sum of `scores[from, to]`."""
    total, paths = np.zeros(len(scores)), [[0]]
    for end in range(1, len(scores)):
        options = total[:end] + scores[:end, end]
        total[end] = options.max()
        paths.append([*paths[options.argmax()], end])
    return paths[-1]


def _checked_edges(edges: Any, oldest: float) -> Array:
    try:
        years = np.array(edges.to_value("yr") if hasattr(edges, "unit") else edges, dtype=float)
    except (TypeError, ValueError):
        years = np.empty(0)
    is_valid = years.ndim == 1 and years.size > 1 and np.isfinite(years[:-1]).all()
    if not (is_valid and years[0] >= 0 and (np.diff(years) > 0).all()):
        raise ValueError(
            f"edges is {edges!r}: give two or more lookback times in years, rising from 0 or more, "
            "as [0, 1e8, 1e9, math.inf]."
        )
    if 0 < years[np.isfinite(years)].max() < 1e5:
        raise ValueError(f"edges is {edges!r}, which looks like Gyr or log ages: give years.")
    if years[-1] == np.inf and years[-2] < oldest:
        years[-1] = oldest
    return years
