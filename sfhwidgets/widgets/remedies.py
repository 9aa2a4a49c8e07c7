"""What the verdict's button does about the worst problem."""

from collections.abc import Callable
from typing import Any, NamedTuple

import ipywidgets as w
import numpy as np

from sfhwidgets.fit.flags import Flag, flags_of
from sfhwidgets.fit.recorded import free_names, full_prior
from sfhwidgets.fit.verdict import verdict
from sfhwidgets.widgets import words
from sfhwidgets.widgets.controls.reading import set_reading
from sfhwidgets.widgets.parts import find, reveal
from sfhwidgets.widgets.session import Session

_MORE_STARTS = 8


class Remedy(NamedTuple):
    label: str
    action: Callable[[], Any]


def remedy(session: Session, panel: w.Widget) -> Remedy | None:
    """It mends the problem where one change can, and otherwise leads to the control for it."""
    if session.error is not None:
        return _go_to_option(panel, str(session.error))
    posterior = session.fit.posterior
    if flags := flags_of(posterior):
        return _for_flag(session, panel, flags[0]) or _go_to_option(panel, flags[0].message)
    judged = verdict(posterior, session.tolerance, session.usable_span)
    if not judged.needs_other_xi or "ξ" in session.news:  # That news is of a scan.
        return None
    return Remedy("Find smallest ξ", find(panel, "find-xi").click)


def _for_flag(session: Session, panel: w.Widget, flag: Flag) -> Remedy | None:
    fit, options = session.fit, session.change_options
    posterior, named = fit.posterior, words.options_named(flag.message)
    if flag.code == "redshift":
        if fit.inversion.redshift_check.search is None and "redshift" not in named:
            return _go_to_option(panel, "Give redshift")
        if (better := fit.inversion.redshift_check.better_redshift(posterior)) is None:
            return _go_to(panel, "use-redshift", "Show the redshift search")
        return Remedy(
            f"Use z = {np.format_float_positional(better, trim='-')}",
            lambda: set_reading(session, "redshift", better),
        )
    if flag.code == "chi2" and named[:1] == ["model_error"]:
        return Remedy("Allow for model error", lambda: options(model_error=1.0))
    if "rescale_errors" in named and not fit.settings.options.rescale_errors:
        return Remedy("Rescale the errors", lambda: options(rescale_errors=True))
    if flag.code == "lines_disagree":
        return Remedy("Fit without the lines", lambda: options(use_lines=False))
    if "starts" in named and fit.settings.starts < _MORE_STARTS:
        label = f"Search from {_MORE_STARTS} starts"
        return Remedy(label, lambda: session.change(starts=_MORE_STARTS))
    if flag.code == "oversmoothed":
        if "ξ" in session.news:  # The rule has been tried, and asks for more smoothing.
            return _go_to(panel, "xi-alpha", "Go to ξ")
        return Remedy("Find smallest ξ", find(panel, "find-xi").click)
    if flag.code == "second_minimum" and "metallicity" in flag.message:
        return _go_to(panel, "sigma-metallicity", "Go to the prior of Z")
    if flag.code in ("not_converged", "second_minimum", "not_repeatable"):
        priors = fit.with_prior("alpha", sigma=full_prior(posterior, "alpha").sigma / 2)  # type: ignore[operator]
        return Remedy("Halve σ", lambda: session.change(priors=priors))
    if flag.code == "negative":
        unknowns = fit.inputs.unknowns
        name = next(n for n in free_names(posterior) if unknowns[n].log and posterior[n].min() < 0)
        given = full_prior(posterior, name)
        priors = fit.with_prior(name, mean=given.mean, sigma=given.sigma, positive=True)
        return Remedy("Keep it positive", lambda: session.change(priors=priors))
    drag = find(panel, "brush")
    if flag.code in ("misfit", "calibration") and "exclude" in dict(drag.options).values():
        return Remedy("Mask by dragging", lambda: setattr(drag, "value", "exclude"))
    if flag.code == "energy_balance":
        return _go_to(panel, "infrared", "Go to the infrared")
    if flag.code == "narrow_range":
        return _go_to(panel, "add-bands", "Add photometry")
    if flag.code == "at_limit" and "basis" in flag.message:
        return _go_to(panel, "sigma-metallicity", "Go to the prior of Z")
    if flag.code == "at_limit":
        return _go_to_option(panel, "resolving_power")
    return None


def _go_to_option(panel: w.Widget, message: str) -> Remedy | None:
    for option in words.options_named(message)[:1]:
        return _go_to(panel, words.control_name(option), f"Go to ‘{words.LABELS[option]}’")
    return None


def _go_to(panel: w.Widget, name: str, label: str) -> Remedy | None:
    control = find(panel, name)
    return Remedy(label, lambda: reveal(panel, name)) if control and not control.disabled else None
