"""What the verdict's button does about the worst problem."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import ipywidgets as w

from sfhwidgets.basics.messages import Message, Option, as_message
from sfhwidgets.fit.flags import flags_of
from sfhwidgets.fit.recorded import full_prior, symbol_of
from sfhwidgets.fit.verdict import verdict
from sfhwidgets.widgets import words
from sfhwidgets.widgets.controls.reading import set_reading
from sfhwidgets.widgets.parts import find, reveal
from sfhwidgets.widgets.session import Session

# The options whose value a button can set.
_BUTTONS = {
    "redshift": "Use z = {}",
    "model_error": "Allow for model error",
    "rescale_errors": "Rescale the errors",
    "use_lines": "Fit {} the link",
    "starts": "Search from {} starts",
    "positive": "Keep it positive",
}
_IN_BUTTON = {"True": "with", "False": "without"}


class Remedy(NamedTuple):
    label: str
    action: Callable[[], Any]


def remedy(session: Session, panel: w.Widget) -> Remedy | None:
    """It mends the problem where one change can, and otherwise leads to the control for it."""
    if session.error is not None:
        return _go_to_option(panel, as_message(session.error))
    posterior = session.fit.posterior
    if flags := flags_of(posterior):
        code, message = flags[0].code, as_message(flags[0].message)
        return (
            _set_option(session, message)
            or _go_to_prior(session, panel, message)
            or _for_flag(session, panel, code)
            or _go_to_option(panel, message)
        )
    judged = verdict(posterior, session.tolerance, session.usable_span)
    if not judged.needs_other_xi or _has_searched_xi(session):
        return None
    return Remedy("Find smallest ξ", find(panel, "find-xi").click)


def _set_option(session: Session, message: Message) -> Remedy | None:
    """It gives the first option of the remedy its value, unless that is no change."""
    settings = session.fit.settings
    for option in message.remedy:
        name, value = option.name, option.value
        is_met = getattr(settings.options, name, None) == value
        is_met |= name == "starts" and settings.starts >= (value or 0)
        if name in _BUTTONS and value is not None and not is_met:
            return Remedy(
                _BUTTONS[name].format(_IN_BUTTON.get(repr(value), value)),
                partial(_set, session, option),
            )
    return None


def _set(session: Session, option: Option) -> None:
    change = {option.name: option.value}
    if option.unknown:
        given = full_prior(session.fit.posterior, option.unknown)
        fields = {"mean": given.mean, "sigma": given.sigma} | change
        session.change(priors=session.fit.with_prior(option.unknown, **fields))
    elif option.name == "redshift":
        set_reading(session, option.name, option.value)
    elif option.name == "starts":
        session.change(starts=option.value)
    else:
        session.change_options(**change)


def _for_flag(session: Session, panel: w.Widget, code: str) -> Remedy | None:
    """For the remedies that are no option."""
    fit = session.fit
    if code == "redshift":
        if fit.inversion.redshift_check.search is None:
            return _go_to(panel, "redshift", "Go to ‘redshift’")
        return _go_to(panel, "use-redshift", "Show the redshift search")
    if code == "oversmoothed":
        if _has_searched_xi(session):  # The rule has been tried, and asks for more smoothing.
            return _go_to(panel, "xi-alpha", "Go to ξ")
        return Remedy("Find smallest ξ", find(panel, "find-xi").click)
    if code in ("not_converged", "second_minimum", "not_repeatable"):
        priors = fit.with_prior("alpha", sigma=full_prior(fit.posterior, "alpha").sigma / 2)  # type: ignore[operator]
        return Remedy("Halve σ", lambda: session.change(priors=priors))
    drag = find(panel, "brush")
    if code in ("misfit", "calibration") and "exclude" in dict(drag.options).values():
        return Remedy("Mask by dragging", lambda: setattr(drag, "value", "exclude"))
    if code == "energy_balance":
        return _go_to(panel, "infrared", "Go to the infrared")
    if code == "narrow_range":
        return _go_to(panel, "add-bands", "Add photometry")
    return None


def _has_searched_xi(session: Session) -> bool:
    return as_message(session.news).code == "xi_search"


def _go_to_prior(session: Session, panel: w.Widget, message: Message) -> Remedy | None:
    unknowns = session.fit.inputs.unknowns
    for option in message.remedy:
        if option.unknown in unknowns:
            label = (
                f"Go to the prior of {symbol_of(option.unknown, unknowns[option.unknown].symbol)}"
            )
            return _go_to(panel, f"{option.name}-{option.unknown}", label)
    return None


def _go_to_option(panel: w.Widget, message: Message) -> Remedy | None:
    for name in (option.name for option in message.options if option.name in words.LABELS):
        return _go_to(panel, words.control_name(name), f"Go to ‘{words.LABELS[name]}’")
    return None


def _go_to(panel: w.Widget, name: str, label: str) -> Remedy | None:
    control = find(panel, name)
    return Remedy(label, lambda: reveal(panel, name)) if control and not control.disabled else None
