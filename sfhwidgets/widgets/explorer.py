"""The Explorer: tune the priors on a spectrum, and watch the fit answer."""

import json
import os
from dataclasses import replace
from typing import Any

import ipywidgets as w
import xarray as xr

from sfhwidgets import launch, storage
from sfhwidgets.bases.load import DEFAULT_BASIS, BasisLike, as_basis
from sfhwidgets.formats import kind_of
from sfhwidgets.inversion.options import CURRENT_DEFAULTS, Options
from sfhwidgets.inversion.priors import Priors
from sfhwidgets.inversion.specification import Specification
from sfhwidgets.mocks import mock_spectrum
from sfhwidgets.widgets.choices import Choices, Data, Source
from sfhwidgets.widgets.controls import catalogue, data, masks, model
from sfhwidgets.widgets.controls.priors import PriorGroup
from sfhwidgets.widgets.panel import Panel
from sfhwidgets.widgets.state import State
from sfhwidgets.widgets.systematic import Systematic
from sfhwidgets.widgets.tabs.export import SAVED_VIEW, VIEW_ATTRIBUTE


class Explorer(Panel):
    """A live panel in which every move of a slider reruns the inversion.

    Parameters
    ----------
    spectrum : a spectrum, its file, or an example's name; by default a mock. A posterior opens
        as it was left, and the result of `invert_many` opens for stepping through.
    basis, priors, options : as for `invert`. They take the place of a posterior's own.
    """

    def __init__(
        self,
        spectrum: xr.Dataset | storage.PathLike | None = None,
        basis: BasisLike | None = None,
        *,
        priors: Priors | str | None = None,
        **options: Any,
    ) -> None:
        source = _loaded(_source(spectrum))
        fields = _own_choices(source, basis)
        if basis is not None or "basis" not in fields:
            fields["basis"] = as_basis(DEFAULT_BASIS if basis is None else basis)
        fields["options"] = Options.of(fields.get("options", Options()).stated() | options)
        unchanged = basis is None and not options
        state = State.opened(
            Choices(**fields), priors, _saved_posterior(source) if unchanged else None
        )
        super().__init__(state)
        context = self._context
        self._stepper = catalogue.Stepper(context)
        self._shown = state.fit.choices.data.source
        context.redraw_callbacks.insert(0, self._unzoom_for_new_data)
        self._systematic = Systematic(context)
        self._footer.children = (context.jobs, self._systematic, context.status)
        self._restore(source)
        selector = data.example_selector(context, lambda name: self._open(_source(name), {}, None))
        instrument = w.VBox(
            [model.error_options(context), PriorGroup(context, "kinematics", "calibration", "gas")]
        )
        self._lay_out(
            top=[
                self._stepper,
                selector,
                model.basis_selector(context),
                model.model_error(context),
            ],
            folded={
                "Instrument and errors": instrument,
                "Your data": data.DataControls(context, self._open),
            },
            tools=[masks.brush_controls(context, self._spectrum_plot)],
        )

    def _repr_mimebundle_(self, **options: Any) -> Any:
        self._systematic.finish()
        return super()._repr_mimebundle_(**options)

    def _open(self, source: Source, reading: dict[str, Any], binning: float | None) -> None:
        source = _loaded(source)
        fields = _own_choices(source, None, reading, binning)
        if "options" not in fields and (old := self._context.fit.choices.options).defaults == 1:
            # An old release's defaults were for its own saved fit.
            fields["options"] = replace(
                old, defaults=CURRENT_DEFAULTS, model_error=None, use_lines="auto"
            )
        self._context.state.change(
            None if reading or binning else _saved_posterior(source), **fields
        )
        if self._restore(source):
            self._context.redraw()

    def _restore(self, source: Source) -> bool:
        """Take up what a saved file holds besides the fit, and say whether there was anything."""
        if catalogue.is_results(source.origin):
            self._stepper.take(source.origin, catalogue.first_fitted(source.origin))
        saved = json.loads(getattr(source.origin, "attrs", {}).get(VIEW_ATTRIBUTE, "{}"))
        for key in set(SAVED_VIEW) & set(saved):
            setattr(
                self._context.view,
                key,
                tuple(saved[key]) if isinstance(saved[key], list) else saved[key],
            )
        return bool(saved)

    def _unzoom_for_new_data(self) -> None:
        if (source := self._context.fit.choices.data.source) is not self._shown:
            self._shown = source
            self._spectrum_plot.zoom()


def app() -> Explorer:
    """The Explorer on what ``sfhwidgets app`` was asked to open.

    Users' copies of app.ipynb import this and are never updated, so it must keep its place.
    """
    request = json.loads(os.environ.get(launch.REQUEST, "{}"))
    os.chdir(request.get("folder", "."))  # Paths are typed as seen from where the command ran.
    explorer = Explorer()
    if request.get("file"):
        explorer._context.guard(
            lambda: explorer._open(_source(request["file"]), request["options"], None)
        )
    return explorer


def _source(spectrum: Any) -> Source:
    if spectrum is None or (isinstance(spectrum, str) and spectrum == data.MOCK):
        return Source(data.MOCK, mock_spectrum(), "sfh.mock_spectrum()", is_example=True)
    if isinstance(spectrum, str | os.PathLike):
        return Source.named(os.fspath(spectrum))
    name = getattr(spectrum, "attrs", {}).get("name", "your spectrum")
    return Source(f"{name} (yours)", spectrum)


def _loaded(source: Source) -> Source:
    if isinstance(source.origin, str) and source.origin.endswith(".nc"):
        return Source(source.label, storage.load(source.origin), f"sfh.load({source.code})")
    return source


def _saved_posterior(source: Source) -> xr.Dataset | None:
    return source.origin if kind_of(source.origin) == "posterior" else None


def _own_choices(
    source: Source,
    basis: BasisLike | None,
    reading: dict[str, Any] | None = None,
    binning: float | None = None,
) -> dict[str, Any]:
    """The fields of `Choices` that a source settles: its data, and for a result all the rest."""
    if catalogue.is_results(source.origin):
        row = catalogue.first_fitted(source.origin)
        return dict(vars(catalogue.choices_of(source.origin, row)))
    data = Data(source, reading or {}, binning=binning)
    if (posterior := _saved_posterior(source)) is None:
        return {"data": data}
    own = Specification.of_posterior(posterior)
    return dict(vars(Choices.following(data, own if basis is None else replace(own, basis=basis))))
