"""Where a model lies far from the data.

χ² cannot tell: it counts the model error, which a fit raises to whatever size the data ask for.
So the distance is measured here in the flux itself, against the usual size of that error.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.fit.likelihood import Likelihood, Term
from sfhwidgets.fit.policy import Policy
from sfhwidgets.fit.template_error import Multiples
from sfhwidgets.model.forward import ForwardModel

_CELLS = 5  # The window moves in steps of one of its cells.
_MOST_NAMED = 3


class Misfit(NamedTuple):
    pixels: Array  # Whether each pixel lies in a stretch that misfits.
    places: list[str]  # Each stretch or band in words, the worst first.

    def describe(self) -> str:
        more = len(self.places) - _MOST_NAMED
        return "; ".join(self.places[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")


def find_misfit(model: ForwardModel, likelihood: Likelihood, predicted: Array) -> Misfit:
    """`predicted` is the model's value for each datum."""
    marked = np.zeros(0, dtype=bool)
    places: list[tuple[float, str]] = []
    if (pixels := likelihood.pixels) is not None and model.pixels is not None:
        marked, places = _of_pixels(pixels, predicted[pixels.part], model.pixels.wavelength)
    if (bands := likelihood.terms.get("band")) is not None:
        places += _of_bands(bands, predicted[bands.part], model.observations["band"].wavelength)
    return Misfit(marked, [words for _, words in sorted(places, reverse=True)])


def noise_level(residual: Array) -> float:
    """The scatter of residuals from one datum to the next, to which a broad misfit adds little."""
    if residual.size < 2:
        return 1.0
    return float(1.4826 * np.median(np.abs(np.diff(residual))) / np.sqrt(2))


def _of_pixels(
    term: Term, model: Array, wavelength: Array
) -> tuple[Array, list[tuple[float, str]]]:
    marked = np.zeros(wavelength.size, dtype=bool)
    if not term.fitted.any():
        return marked, []
    windows = _windows(term)
    used, position, seen = windows.used, windows.position, windows.seen
    expected = windows.sums(model[used])
    apart = np.abs(seen - expected)
    if (apart <= windows.slack).all():
        return marked, []
    # Errors that are too small are another fault, which χ² shows.
    noise = windows.noise * max(1.0, noise_level(((term.flux - model) / term.error)[used]))
    excess = apart / (windows.slack + Policy.misfit_noise * noise)

    far, places = np.flatnonzero(excess > Policy.misfit_extent), []
    is_above = seen[far] > expected[far]
    breaks = (np.diff(position[far]) > Policy.misfit_window) | np.diff(is_above)
    for stretch in np.split(far, np.flatnonzero(breaks) + 1) if far.size else ():
        worst = stretch[excess[stretch].argmax()]
        if excess[worst] <= 1:
            continue
        blue, red = used[stretch[[0, -1]]]
        marked[blue : red + 1] = True
        ends = dict.fromkeys(f"{at:.0f}" for at in wavelength[[blue, red]])
        words = f"{_distance(seen[worst], expected[worst], 'up to ')} it at {'–'.join(ends)} Å"
        places.append((float(excess[worst]), words))
    return marked, places


class _Windows:
    """Weighted sums over the window round each fitted pixel."""

    def __init__(self, term: Term) -> None:
        assert term.template_error.position is not None
        self.used = used = np.flatnonzero(term.fitted)
        self.position = term.template_error.position[used]
        error = term.error[used]
        self._weight = (np.median(error) / error) ** 2
        self._cell = ((self.position - self.position[0]) / (Policy.misfit_window / _CELLS)).astype(
            int
        )
        self.seen = self.sums(term.flux[used])
        self.slack = self.sums(
            term.template_error.rms(Multiples(Policy.misfit_allowed, Policy.misfit_allowed))[used]
        )
        self.noise = np.sqrt(self.sums(self._weight * error**2))

    def sums(self, values: Array) -> Array:
        cells = np.bincount(self._cell, self._weight * values, minlength=_CELLS)
        sums = np.convolve(cells, np.ones(_CELLS), "valid")
        # At the ends the window stays whole, so that a few last pixels count no more than others.
        return sums[np.clip(self._cell - _CELLS // 2, 0, sums.size - 1)]


_windows = lru_cache(maxsize=1)(_Windows)  # A slider fits the same pixels again and again.


def _of_bands(term: Term, model: Array, wavelength: Array) -> list[tuple[float, str]]:
    miss = np.where(term.is_limit, np.maximum(model - term.flux, 0), np.abs(term.flux - model))
    excess = miss / (
        term.template_error.rms(Multiples(Policy.misfit_allowed, Policy.misfit_allowed))
        + Policy.misfit_noise * term.error
    )
    return [
        (excess[i], f"{_distance(term.flux[i], model[i])} it in the band at {wavelength[i]:.0f} Å")
        for i in np.flatnonzero(excess > 1)
    ]


def _distance(data: float, model: float, qualifier: str = "") -> str:
    side = "above" if data > model else "below"
    return (
        f"{qualifier}{abs(data / model - 1):.0%} {side}" if 0 < data < 3 * model else f"far {side}"
    )
