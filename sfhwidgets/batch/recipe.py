"""How every file of a catalogue is fitted: its masks and binning, and the fit's specification."""

import json
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from sfhwidgets.analysis.basis_comparison import with_second_basis
from sfhwidgets.analysis.magnitudes import USUAL_FILTERS, filter_set
from sfhwidgets.files import storage
from sfhwidgets.fit.invert import invert
from sfhwidgets.fit.specification import Specification, fit_settings
from sfhwidgets.spectra.line_mask import with_first_release_mask
from sfhwidgets.spectra.masks import Ranges, checked_ranges, mask, window_ranges
from sfhwidgets.spectra.rebin import rebin


@dataclass(frozen=True)
class Recipe:
    specification: Specification
    rebin: float | None = None
    windows: Ranges | None = None  # rest Å
    compare_bases: bool = False
    more_masks: tuple[Mapping[str, Any], ...] = ()  # options of `mask`, one call after another
    rest_filters: tuple[str, ...] = ()

    @classmethod
    def of(cls, like: xr.Dataset | storage.PathLike | None, changes: Mapping[str, Any]) -> "Recipe":
        """The settings of a posterior or its file, or else the defaults, with some changed."""
        settings: dict[str, Any] = {}
        more: tuple[Mapping[str, Any], ...] = ()
        if like is not None:
            if not isinstance(like, xr.Dataset | str | os.PathLike):
                raise ValueError(
                    f"like is {like!r}: give a posterior or its file, and other arguments by name."
                )
            posterior = like if isinstance(like, xr.Dataset) else storage.load(like)
            settings = fit_settings(posterior) | {"rebin": posterior.attrs.get("rebinned_to")}
        settings |= changes
        power, windows = settings.pop("rebin", None), settings.pop("windows", None)
        compare = bool(settings.pop("compare_bases", False))
        exclude = settings.pop("exclude", None)
        filters = settings.pop("rest_filters", None)
        if exclude is not None:
            more = ({"exclude": np.array(checked_ranges(exclude)).tolist()},)
        return cls(
            Specification.of(settings),
            None if power is None else float(power),
            None if windows is None else window_ranges(windows),
            compare,
            more,
            _filter_names(filters),
        )

    def keeping(self, earlier: "Recipe", changed: Collection[str]) -> "Recipe":
        """With all of an earlier run but its specification, except what is `changed`."""
        names = {name: name for name in ("rebin", "windows", "compare_bases", "rest_filters")}
        names["exclude"] = "more_masks"
        kept = {field: getattr(earlier, field) for k, field in names.items() if k not in changed}
        return replace(self, **kept)

    def to_json(self) -> str:
        plain = self.specification.to_plain() | {
            "rebin": self.rebin,
            "windows": self.windows,
            "compare_bases": self.compare_bases,
        }
        if self.more_masks:
            plain["more_masks"] = self.more_masks
        if self.rest_filters:  # Other recipes keep their text, by which a checkpoint knows them.
            plain["rest_filters"] = self.rest_filters
        return json.dumps(plain, sort_keys=True)

    @classmethod
    def from_json(cls, text: str, basis: xr.Dataset | None = None) -> "Recipe":
        plain = json.loads(text)
        return cls(
            Specification.from_plain(plain, basis),
            plain["rebin"],
            plain["windows"],
            plain["compare_bases"],
            tuple(plain.get("more_masks", ())),
            tuple(plain.get("rest_filters", ())),
        )

    @property
    def masks(self) -> tuple[Mapping[str, Any], ...]:
        """Its calls of `mask`, as their keyword arguments."""
        if self.windows is None:
            return self.more_masks
        return {"windows": self.windows, "frame": "rest"}, *self.more_masks

    def fit(self, spectrum: xr.Dataset) -> xr.Dataset:
        if not self.specification.options.mask_weak_lines:
            spectrum = with_first_release_mask(spectrum)
        for options in self.masks:
            spectrum = mask(spectrum, **options)
        if self.rebin is not None:
            spectrum = rebin(spectrum, self.rebin)
        posterior = invert(spectrum, **self.specification.arguments())
        return with_second_basis(posterior, spectrum) if self.compare_bases else posterior


def _filter_names(filters: Any) -> tuple[str, ...]:
    """Checked now, so that a wrong name does not fail every fit. True stands for the usual ones."""
    if filters is None or filters is False:
        return ()
    return tuple(filter_set(USUAL_FILTERS if filters is True else filters).band.values.tolist())
