"""A panel's priors as a cell sees them: in full, though only what the user set may stick.

Many defaults depend on the data. If they came back as the user's own, they would be frozen, and
the next file would be fitted with this one's.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sfhwidgets.fit.priors import Prior, Priors
from sfhwidgets.fit.recorded import full_prior, unknown_names
from sfhwidgets.widgets.fit import Fit


class ShownPrior(Prior):
    """A prior with its defaults filled in. `given` has the fields that the user had set."""

    __slots__ = ("given",)  # So that `vars` lists a prior's fields, and no more.
    given: Prior
    __hash__ = Prior.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and vars(self) == vars(other)


def shown_priors(fit: Fit) -> dict[str, ShownPrior]:
    shown = {}
    for name in unknown_names(fit.posterior):
        given = fit.priors.get(name, Prior())
        shown[name] = ShownPrior(**vars(replace(full_prior(fit.posterior, name), mean=given.mean)))
        shown[name].given = given
    return shown


def as_set(priors: Any, fit: Fit | None = None) -> Priors | str:
    """`priors` without the defaults that a panel filled in. `fit` is the one on its screen."""
    if not isinstance(priors, Mapping):
        return priors
    shown = shown_priors(fit) if fit else {}
    own = {name: _as_set(prior, shown.get(name)) for name, prior in priors.items()}
    return {
        name: prior
        for name, prior in own.items()
        if prior is priors[name] or any(value is not None for value in vars(prior).values())
    }


def _as_set(prior: Prior, shown: ShownPrior | None) -> Prior:
    if not isinstance(prior, ShownPrior):
        return prior
    if hasattr(prior, "given"):
        return prior.given
    if shown is None:
        return Prior(**vars(prior))
    # This is a copy from `dataclasses.replace`, so what differs from the screen has been set.
    changed = {k: v for k, v in vars(prior).items() if not np.array_equal(v, vars(shown)[k])}
    if changed.keys() & {"mean", "sigma", "log"}:
        changed.setdefault("positive", prior.positive)  # It keeps its form under any `dust_prior`.
    return replace(shown.given, **changed)
