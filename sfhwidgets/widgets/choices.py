"""Everything that decides the fit on screen, as immutable values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from sfhwidgets.bases.load import as_basis
from sfhwidgets.inversion.priors import Priors
from sfhwidgets.inversion.specification import Specification
from sfhwidgets.spectra.examples import is_example, load_example
from sfhwidgets.spectra.line_mask import with_first_release_mask
from sfhwidgets.spectra.lines import with_lines
from sfhwidgets.spectra.masks import mask
from sfhwidgets.spectra.read import read_spectrum
from sfhwidgets.spectra.rebin import rebin


@dataclass(frozen=True, eq=False)
class Source:
    """Where the data come from."""

    label: str
    origin: Any  # A path or a Dataset: what `read_spectrum` takes.
    code: str | None = None  # Python that gives `origin`, if that is known.
    is_example: bool = False

    @classmethod
    def named(cls, name: str) -> "Source":
        """An example, or a file."""
        if is_example(name):
            return cls(name, load_example(name), f"sfh.load_example({name!r})", is_example=True)
        return cls(name.replace("\\", "/").rsplit("/", 1)[-1], name, repr(name))


@dataclass(frozen=True, eq=False)
class Data:
    """A source, and what has been done to it, in this order."""

    source: Source
    reading: Mapping[str, Any] = field(default_factory=dict)  # options of `read_spectrum`
    masks: tuple[Mapping[str, Any], ...] = ()  # options of `mask`, one call after another
    binning: float | None = None
    lines: Mapping[str, tuple[float, float]] | None = None

    def spectrum(self, defaults: int) -> xr.Dataset:
        spectrum = read_spectrum(self.source.origin, **self.reading)
        if defaults == 1:
            spectrum = with_first_release_mask(spectrum)
        for options in self.masks:
            spectrum = mask(spectrum, **options)
        if self.binning is not None:
            spectrum = rebin(spectrum, self.binning)
        return spectrum if self.lines is None else with_lines(spectrum, self.lines)


@dataclass(frozen=True, eq=False, kw_only=True)
class Choices(Specification):
    """The data, and a specification whose basis is loaded and whose priors are spelt out."""

    data: Data
    basis: xr.Dataset
    priors: Priors = field(default_factory=dict)  # Also those of dust models that are not in use.
    preset: str | None = None  # The preset that `priors` still equal, if any.

    @classmethod
    def following(cls, data: Data, specification: Specification) -> "Choices":
        priors = specification.priors
        return cls(
            data=data,
            basis=as_basis(specification.basis),
            priors={} if isinstance(priors, str) else priors,
            preset=priors if isinstance(priors, str) else None,
            starts=specification.starts,
            options=specification.options,
        )
