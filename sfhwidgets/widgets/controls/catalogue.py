"""Stepping through the results of `invert_many`."""

import json
from dataclasses import replace
from html import escape

import ipywidgets as w
import xarray as xr

from sfhwidgets.batch.recipe import Recipe
from sfhwidgets.formats import kind_of, upgraded
from sfhwidgets.widgets.choices import Choices, Data, Source
from sfhwidgets.widgets.context import Context
from sfhwidgets.widgets.parts import classed, field, show


def is_results(dataset: object) -> bool:
    return kind_of(dataset) == "catalogue" and "object" in getattr(dataset, "dims", ())


def first_fitted(results: xr.Dataset) -> int:
    return int((results.failure.values == "").argmax())


def choices_of(results: xr.Dataset, row: int) -> Choices:
    """What repeats one object's fit. The results hold no spectra, so its file is read again."""
    recipe, entry = Recipe.from_json(upgraded(results).attrs["recipe"]), results.isel(object=row)
    source = replace(Source.named(entry.path.item()), label=entry["name"].item())
    reading = json.loads(entry.read_options.item())
    data = Data(source, reading, recipe.masks, recipe.rebin)
    return Choices.following(data, recipe.specification)


class Stepper(w.VBox):
    def __init__(self, context: Context) -> None:
        self._context, self._results = context, xr.Dataset()
        self._number = field(
            w.BoundedIntText, "object", "object", "Its place in the list, from 0", 48
        )
        self._number.layout.width = "135px"
        self._label, self._loading = w.HTML(), False
        steps = [
            context.button(text, name, f"The {name} object", lambda by=by: self._step(by))  # type: ignore[misc]
            for text, name, by in (("‹", "previous", -1), ("›", "next", 1))
        ]
        context.watch(self._number, self._open)
        super().__init__([classed(w.HBox([self._number, *steps]), "row"), self._label])
        self._source: Source | None = None  # That of the object on screen.
        context.redraw_callbacks.append(
            lambda: show(self, context.fit.choices.data.source is self._source)
        )

    def take(self, results: xr.Dataset, row: int) -> None:
        """Show the controls, at an object that is on screen already."""
        self._results, self._loading = results, True
        self._number.max, self._number.value = results.sizes["object"] - 1, row
        self._loading = False
        self._name(row)
        self._source = self._context.fit.choices.data.source
        show(self, True)

    def _step(self, by: int) -> None:
        self._number.value += by

    def _name(self, row: int, remark: str = "") -> None:
        name = escape(str(self._results["name"].values[row]))
        self._label.value = f"<small>{name}, of {self._results.object.size} objects{remark}</small>"

    def _open(self, row: int) -> None:
        if self._loading:
            return
        self._name(row, ": no fit, so the plots are another's")
        choices, before = choices_of(self._results, row), self._source
        try:
            self._source = choices.data.source
            self._context.state.change(**vars(choices))
        except ValueError:
            self._source = before
            raise
        self._name(row)
