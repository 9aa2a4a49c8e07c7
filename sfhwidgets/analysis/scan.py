"""The paper's rule for ξ: the smallest value at which the mean index is close to 1."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.bases.load import DEFAULT_BASIS, BasisLike
from sfhwidgets.basics.labelled import variable
from sfhwidgets.basics.progress import Progress, reporter
from sfhwidgets.fit.invert import Inversion
from sfhwidgets.fit.priors import Priors
from sfhwidgets.fit.rule import TOLERANCE, Span
from sfhwidgets.fit.smallest_xi import XiSearch, with_smallest_xi
from sfhwidgets.fit.verdict import describe_light, describe_span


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
    that passes is then refined. ``Prior(xi="auto")`` finds the same ξ, and fits with it.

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
        Where I must pass, in the unit of the function's axis. The default is the ages that give
        the central 90% of each fit's light, kept within log ages 6.5 to 10 and 0.2 dex inside the
        grid. With one of the paper's presets it is that whole range.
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
    >>> scan = sfh.scan_xi(sfh.mock_spectrum(snr=100), dust="calzetti")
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
    inputs, options = inversion.inputs(given), inversion.options
    if unknown in given:
        given = {**given, unknown: replace(given[unknown], xi=None)}
    given, _ = with_smallest_xi(inputs, options, given)
    search = XiSearch(inputs, options, given, unknown, tolerance, span)
    axis, rule, fits = search.axis, search.rule, search.fits
    grid = search.usual_grid if xi is None else np.unique(xi)
    if not grid.size or not (grid > 0).all() or not np.isfinite(grid).all():
        raise ValueError(f"xi is {xi}: give finite values above 0.")

    with reporter(progress, "Scanning ξ") as report:

        def advance() -> None:
            report(sum(value in fits for value in grid), grid.size + 1)

        best, qualifies = search.smallest(grid, advance), []
        for value in grid:
            advance()
            qualifies.append(search.passes(float(value)))

    def span_at(value: float) -> Span:
        return rule.span_for(axis.points, fits[value].light_fraction)

    def stretch_at(value: float) -> Span:
        return rule.stretch(axis.points, fits[value].mean_index, fits[value].light_fraction)

    lengths = np.nan_to_num([np.ptp(np.clip(stretch_at(v), *span_at(v))) for v in grid], nan=-1)
    closest = best if np.isfinite(best) else float(grid[np.argmax(lengths.round(6))])
    bounds, stretch = span_at(closest), stretch_at(closest)
    where = describe_span(axis.dim, stretch)
    if np.isfinite(best):
        words = f"The smallest ξ is {best:g} {axis.xi_units}: I ≈ 1 {where}."
    elif lengths.max() < 0:
        words = "No ξ qualifies: I ≈ 1 nowhere, so the prior decides. Raise σ, or add data."
    else:
        words = (
            f"No ξ gives I ≈ 1 all the way {describe_span(axis.dim, bounds)}. "
            f"At best, with ξ = {closest:g} {axis.xi_units}, it holds {where}."
        )
    if rule.span is None:
        words += f" {describe_light(axis.points, fits[closest].light_fraction)}"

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
            "holds_from": variable((), stretch[0], axis.units, "I ≈ 1 from here"),
            "holds_to": variable((), stretch[1], axis.units, "I ≈ 1 up to here"),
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
