"""The panel's state, apart from its drawing."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.inversion import flags
from sfhwidgets.inversion.inputs import Inputs
from sfhwidgets.inversion.invert import RIVAL_GAP, Inversion
from sfhwidgets.inversion.options import Options
from sfhwidgets.inversion.presets import preset_priors
from sfhwidgets.inversion.priors import Prior, Priors
from sfhwidgets.inversion.recorded import free_names
from sfhwidgets.notices import silenced
from sfhwidgets.widgets.choices import Choices
from sfhwidgets.widgets.jobs import in_kernel

_SETTLED = 0.4  # seconds without a move, after which a slider's fit is checked


@dataclass(frozen=True, eq=False)
class Fit:
    """One consistent picture. It is swapped whole, because callbacks run on several threads."""

    choices: Choices
    spectrum: xr.Dataset
    inversion: Inversion
    inputs: Inputs
    posterior: xr.Dataset
    seconds: float

    @property
    def priors(self) -> Priors:
        return applicable(self.choices.priors, self.inversion)

    def with_prior(self, name: str, **fields: Any) -> Priors:
        """Its choice of priors, with some fields of one changed."""
        prior = replace(self.choices.priors.get(name, Prior()), **fields)
        if self.posterior.variables[f"{name}_prior"].attrs["positive"]:
            prior = replace(prior, positive=True)  # A σ alone would make it a log prior.
        return {**self.choices.priors, name: prior}


class State:
    """Holds the `Fit` on screen. A change that fails raises, and leaves that as it was."""

    def __init__(self, choices: Choices, start: xr.Dataset | None = None) -> None:
        self.lock = threading.RLock()
        self.listeners: list[Callable[[], None]] = []
        self._timer: threading.Timer | None = None
        self.fit = _solved(choices, None, start)

    @classmethod
    def opened(
        cls, choices: Choices, priors: Priors | str | None, start: xr.Dataset | None = None
    ) -> "State":
        """The state of a new panel; `priors`, if given, take the place of those in `choices`."""
        if isinstance(priors, str):
            return cls(replace(choices, preset=priors))
        if priors is None:
            return cls(choices, start)
        if not isinstance(priors, Mapping):
            raise ValueError("priors maps unknowns to Priors, as {'alpha': Prior(sigma=1)}.")
        state = cls(replace(choices, priors=dict(priors), preset=None))
        state.fit.inversion.problem(priors)  # Refuses a misspelt name, which would be kept aside.
        return state

    def change(self, start: xr.Dataset | None = None, **changes: Any) -> None:
        """Refit with some fields of `Choices` changed."""
        with self.lock:
            if "priors" in changes:
                changes.setdefault("preset", None)
            self.stop_checking()
            self._show(_solved(replace(self.fit.choices, **changes), self.fit, start))

    def change_options(self, **options: Any) -> None:
        with self.lock:
            old = self.fit.choices.options
            if options.get("dust", old.dust) != old.dust:
                options = {"curve": None, **options}
            self.change(options=Options.of(old.stated() | options))

    def slide(self, name: str, **fields: Any) -> None:
        """Change some fields of one prior, quickly: the fit starts from the one on screen.

        That could end in another minimum than `invert` does. So once the slider rests, the fit
        is made again as `invert` makes it, and that one stays.
        """
        with self.lock:
            self.change(self.fit.posterior, priors=self.fit.with_prior(name, **fields))
            if in_kernel():
                self._timer = threading.Timer(_SETTLED, self._check, [self.fit])
                self._timer.daemon = True
                self._timer.start()
            else:
                self._check(self.fit)

    def stop_checking(self) -> None:
        if self._timer is not None:
            self._timer.cancel()

    def _check(self, warm: Fit) -> None:
        try:
            cold = warm.inversion.solve(warm.priors, starts=warm.choices.starts)
        except ValueError as error:
            cold = flags.flagged(
                warm.posterior,
                flags.Flag("not_repeatable", f"This fit cannot be repeated afresh. {error}"),
            )
        with self.lock:
            if self.fit is not warm:
                return
            if _same_minimum(warm.posterior, cold):
                self.fit = replace(warm, posterior=cold)
                if cold.attrs["flags"] != warm.posterior.attrs["flags"]:
                    self._show(self.fit)
                return
            gap = float(warm.posterior.objective - cold.objective)
            if warm.posterior.converged and gap < RIVAL_GAP:
                cold = flags.flagged(cold, flags.second_minimum(gap))
            self._show(replace(warm, posterior=cold))

    def _show(self, fit: Fit) -> None:
        self.fit = fit
        for listener in self.listeners:
            listener()


def applicable(priors: Priors, inversion: Inversion) -> Priors:
    return {name: p for name, p in priors.items() if name in inversion.unknown_names}


def _solved(choices: Choices, old: Fit | None, start: xr.Dataset | None) -> Fit:
    with silenced():  # The panel shows the notices.
        spectrum = (
            old.spectrum
            if old and old.choices.data is choices.data
            else choices.data.spectrum(choices.options.defaults)
        )
        if (
            old
            and spectrum is old.spectrum
            and (old.choices.basis is choices.basis and old.choices.options is choices.options)
        ):
            inversion = old.inversion
        else:
            inversion = Inversion(spectrum, choices.basis, **choices.options.stated())
    if choices.preset is not None:
        choices = replace(choices, priors=preset_priors(choices.preset, inversion.options.dust))
    priors = applicable(choices.priors, inversion)
    inputs, began = inversion.inputs(priors), time.perf_counter()
    posterior = inversion.solve(priors, start=start, starts=choices.starts)
    return Fit(choices, spectrum, inversion, inputs, posterior, time.perf_counter() - began)


def _same_minimum(one: xr.Dataset, other: xr.Dataset) -> bool:
    return all(
        np.all(
            np.abs(one[name].values - other[name].values)
            <= 0.05 * other[f"{name}_std"].values + 1e-6
        )
        for name in free_names(one)
    )
