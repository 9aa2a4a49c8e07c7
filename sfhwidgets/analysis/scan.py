"""The paper's rule for ξ: the smallest value at which the mean index is close to 1."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sfhwidgets.bases.load import DEFAULT_BASIS, BasisLike
from sfhwidgets.inversion import diagnostics
from sfhwidgets.inversion.invert import Inversion
from sfhwidgets.inversion.outliers import refined
from sfhwidgets.inversion.priors import Prior, Priors
from sfhwidgets.inversion.problem import Problem
from sfhwidgets.inversion.search import Search
from sfhwidgets.inversion.solver import Minimum
from sfhwidgets.inversion.threads import one_thread
from sfhwidgets.inversion.verdict import TOLERANCE, Span, checked_span, describe_span, judge
from sfhwidgets.labelled import Array, variable
from sfhwidgets.model.unknowns import Axis
from sfhwidgets.progress import Progress, reporter

_GRID_POINTS = 20


def scan_xi(
    spectrum: xr.Dataset,
    basis: BasisLike = DEFAULT_BASIS,
    *,
    unknown: str = "alpha",
    priors: Priors | str | None = None,
    xi: Sequence[float] | None = None,
    tolerance: float = TOLERANCE,
    span: Span | None = None,
    progress: bool | Progress = False,
    **options: Any,
) -> xr.Dataset:
    """Find the smallest ξ at which the mean index stays close to 1.

    The mean index I does not rise steadily with ξ. So a grid is fitted first, and the lowest step
    that passes is then refined.

    Parameters
    ----------
    spectrum : xarray.Dataset
        The data, as from `read_spectrum`.
    basis : str, path or xarray.Dataset
        The population models: see `load_basis`.
    unknown : str
        The function, such as "alpha" (the history), "metallicity" or "ebv".
    priors : dict of Prior, or str
        The priors, as for `invert`.
    xi : list of float, optional
        The grid of correlation lengths.
    tolerance : float
        How far I may lie from 1.
    span : (float, float), optional
        Where I must pass, in the unit of the function's axis. The default is log ages from 6.5 to
        10, kept 0.2 dex inside the grid.
    progress : bool or callable
        True shows a bar. A function is called with (done, total), and can raise to cancel.
    **options
        The options of `invert`, such as `dust` and `model_error`.

    Returns
    -------
    xarray.Dataset
        `mean_index`, `qualifies`, `dof`, `chi2_reduced`, `log_evidence` and `converged`, along
        `xi`. `best_xi` is NaN if no ξ qualifies. `closest_xi` is then the one with I ≈ 1 over the
        longest range, which runs from `holds_from` to `holds_to`. `evidence_xi` is the ξ of highest
        evidence. The attribute `verdict` says all this in words.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> scan = sfh.scan_xi(sfh.mock_spectrum(snr=100))
    >>> print(f"{scan.best_xi:.1f}")
    0.4
    """
    inversion = Inversion(spectrum, basis, **options)
    return scan(inversion, priors, unknown, xi, tolerance, span, progress)


def scan(
    inversion: Inversion,
    priors: Priors | str | None,
    unknown: str,
    xi: Sequence[float] | None,
    tolerance: float,
    span: Span | None,
    progress: bool | Progress,
) -> xr.Dataset:
    given = inversion.given(priors)
    axis = free_axis(inversion, given, unknown)
    low, high, step = axis.xi_range
    grid = np.unique(np.linspace(low, high, _GRID_POINTS).round(6) if xi is None else xi)
    if not grid.size or not (grid > 0).all() or not np.isfinite(grid).all():
        raise ValueError(f"xi is {xi}: give finite values above 0.")
    bounds = checked_span(xr.DataArray(axis.points, {axis.dim: axis.points}), tolerance, span)
    inputs, fits = inversion.inputs(given), dict[float, _Quality]()
    search = Search(inputs)

    def passes(value: float) -> bool:
        # Each fit starts afresh, so that it is the one that `invert` gives at this ξ.
        prior = replace(given.get(unknown, Prior()), xi=value)
        with one_thread():
            problem = inputs.problem({**given, unknown: prior})
            problem, minimum, _ = refined(inversion.options, problem, search.quick(problem))
            fits[value] = fit = _Quality.of(problem, minimum, unknown)
        return fit.converged and judge(axis.points, fit.mean_index, tolerance, bounds)[0]

    with reporter(progress, "Scanning ξ") as report:
        qualifies = [False] * grid.size
        # The shortcut is built round the first fit, which is best in the thick of the others.
        order = np.argsort(
            np.abs(np.log(grid / min(inputs.problem(given).blocks[unknown].xi, high)))
        )
        for done, place in enumerate(order):
            report(done, grid.size + 1)
            qualifies[place] = passes(float(grid[place]))
        first = int(np.argmax(qualifies))
        best = float(grid[first]) if any(qualifies) else np.nan
        failing = float(grid[first - 1]) if first else best
        while best - failing > 1.5 * step:
            report(grid.size, grid.size + 1)
            middle = round(round((best + failing) / 2 / step) * step, 6)
            failing, best = (failing, middle) if passes(middle) else (middle, best)

    stretches = {
        value: judge(axis.points, fit.mean_index, tolerance, bounds)[1][0]
        for value, fit in fits.items()
    }
    lengths = np.nan_to_num([np.ptp(np.clip(stretches[v], *bounds)) for v in grid], nan=-1)
    closest = best if any(qualifies) else float(grid[np.argmax(lengths.round(6))])
    where = describe_span(axis.dim, stretches[closest])
    if any(qualifies):
        words = f"The smallest ξ is {best:g} {axis.xi_units}: I ≈ 1 {where}."
    elif lengths.max() < 0:
        words = "No ξ qualifies: I ≈ 1 nowhere, so the prior decides. Raise σ, or add data."
    else:
        words = (
            f"No ξ gives I ≈ 1 all the way {describe_span(axis.dim, bounds)}. "
            f"At best, with ξ = {closest:g} {axis.xi_units}, it holds {where}."
        )

    def along_xi(name: str, long_name: str, *dims: str) -> xr.Variable:
        return variable(
            ("xi", *dims), [getattr(fits[value], name) for value in grid], "1", long_name
        )

    units = axis.xi_units.replace("Å", "Angstrom")
    evidence = along_xi("log_evidence", "ln p(data), in Laplace's approximation")
    return xr.Dataset(
        {
            "mean_index": along_xi("mean_index", "mean index I", axis.dim),
            "qualifies": variable("xi", qualifies, "1", "I ≈ 1 all over the span"),
            "dof": along_xi("dof", "degrees of freedom that the data fix"),
            "chi2_reduced": along_xi("chi2_reduced", "χ² per fitted datum"),
            "log_evidence": evidence,
            "converged": along_xi("converged", "the iteration converged"),
            "best_xi": variable((), best, units, "smallest ξ with I ≈ 1"),
            "closest_xi": variable((), closest, units, "ξ that best meets the rule"),
            "evidence_xi": variable((), grid[evidence.values.argmax()], units, "most probable ξ"),
            "holds_from": variable((), stretches[closest][0], axis.units, "I ≈ 1 from here"),
            "holds_to": variable((), stretches[closest][1], axis.units, "I ≈ 1 up to here"),
        },
        coords={
            "xi": variable("xi", grid, units, "prior correlation length ξ"),
            axis.dim: variable(axis.dim, axis.points, axis.units, axis.long_name),
        },
        attrs={
            "kind": "scan",
            "unknown": unknown,
            "tolerance": tolerance,
            "span": list(bounds),
            "verdict": words,
        },
    )


class _Quality(NamedTuple):
    """What a scan needs of a fit, without the cost of a whole posterior."""

    mean_index: Array
    dof: float
    chi2_reduced: float
    log_evidence: float
    converged: bool

    @classmethod
    def of(cls, problem: Problem, minimum: Minimum, unknown: str) -> "_Quality":
        linear = diagnostics.linearise(minimum.point.normal_equations[0], problem.factor)
        kernel = linear.kernel[problem.slices[unknown], problem.slices[unknown]]
        count, residual = int(problem.likelihood.fitted.sum()), minimum.point.residual
        volume = linear.log_determinant + problem.likelihood.log_determinant
        evidence = diagnostics.log_evidence(minimum.objective, volume, count)
        chi2 = residual @ residual / count
        return cls(kernel.sum(axis=1), kernel.trace(), chi2, evidence, bool(minimum.converged))


def free_axis(inversion: Inversion, priors: Priors, unknown: str) -> Axis:
    """The axis of an unknown that must be a smooth function, and not fixed."""
    axes = {
        name: block.unknown.axis
        for name, block in inversion.problem(priors).free.items()
        if block.unknown.axis is not None and block.unknown.axis.position is not None
    }
    if unknown not in axes:
        raise ValueError(f"{unknown!r} is not a free function: use {', '.join(axes) or 'σ > 0'}.")
    return axes[unknown]
