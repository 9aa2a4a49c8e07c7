"""A cube's bins as a picture that can be clicked."""

import io
from collections.abc import Callable
from html import escape
from typing import Any

import ipyevents
import ipywidgets as w
import numpy as np
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.image import imsave
from scipy import ndimage

from sfhwidgets.core.arrays import Array
from sfhwidgets.files.maps import Map, image, map_of
from sfhwidgets.reports.map_colours import colour_scale, field_size
from sfhwidgets.widgets.parts import Closing, classed, swatch

_SIDE = 480  # pixels: twice what is shown, for sharp screens
_NO_FIT = (128, 128, 128, 90)


class MapPlot(Closing):
    """A click calls `choose` with that bin's place."""

    def __init__(self, choose: Callable[[int], None]) -> None:
        self._choose = choose
        self._title, self._legend = (classed(w.HTML(), "map-words") for _ in range(2))
        self._picture = classed(w.Image(format="png"), "map-picture")
        self._clicks = ipyevents.Event(source=self._picture, watched_events=["click"])
        self._moves = ipyevents.Event(
            source=self._picture, watched_events=["mousemove", "mouseleave"], wait=60,
            throttle_or_debounce="throttle",
        )  # fmt: skip
        for source in (self._clicks, self._moves):
            source.on_dom_event(self._on_event)
        super().__init__([self._title, self._picture, self._legend])
        self.unlisted = (self._clicks, self._moves)
        classed(self, "map")
        self._maps: xr.Dataset | None = None
        self._drawn: tuple[Any, ...] = ()

    def update(self, maps: xr.Dataset, quantity: str, log_age: float | None, chosen: int) -> None:
        if maps is self._maps and self._drawn == (quantity, log_age, chosen):
            return
        if maps is not self._maps:
            self._places = _enlarged(image(maps, np.arange(maps.bin.size), -1))
        self._maps, self._drawn = maps, (quantity, log_age, chosen)
        self._shown = own = map_of(maps, quantity, log_age)
        colours, limits = colour_scale(maps, quantity, by_age=log_age is not None)
        self._picture.value = _png(
            self._places, own, colours(limits(own.values), bytes=True), chosen
        )
        hatched = " · ▨ prior decides" if own.prior_decides.any() else ""
        key = _key(own, colours, limits)
        self._legend.value = f"{key}<small>{field_size(maps)}{hatched}</small>"
        self._describe(-1)

    def _describe(self, place: int) -> None:
        own, said = self._shown, f"<b>{escape(self._shown.title)}</b>"
        if place >= 0 and self._maps is not None:
            numbers = (own.values[place], own.errors[place])
            value = " ± ".join(_text(n, own) for n in numbers if np.isfinite(n)) or "no value"
            name, snr = self._maps["name"].values[place], self._maps.snr.values[place]
            said = f"{escape(name)}: <b>{value}</b>, S/N {snr:.0f}"
        self._title.value = said

    def _on_event(self, event: dict[str, Any]) -> None:
        if self._maps is None:
            return
        across = event["relativeX"] / max(event["boundingRectWidth"], 1)
        down = event["relativeY"] / max(event["boundingRectHeight"], 1)
        inside = 0 <= across < 1 and 0 <= down < 1 and event["type"] != "mouseleave"
        side = len(self._places)
        place = int(self._places[int(down * side), int(across * side)]) if inside else -1
        if event["type"] == "click" and place >= 0:
            self._choose(place)
        self._describe(place)


def _key(shown: Map, colours: Any, limits: Any) -> str:
    """A colour bar, or the colours of the classes that some bin has."""
    if shown.classes:
        keys = (
            f'<span style="white-space:nowrap">{swatch(to_hex(colours(place)))}{kind}</span>'
            for place, kind in enumerate(shown.classes)
            if place in shown.values
        )
        return f"<div><small>{' '.join(keys)}</small></div>"
    steps = ",".join(to_hex(colours(at)) for at in np.linspace(0, 1, 9))
    low, high = (_text(at, shown) for at in limits.inverse(np.array([0.0, 1.0])))
    bar = f'<i style="background:linear-gradient(90deg,{steps})"></i>'
    return f'<div class="sfh-colour-bar">{low}{bar}{high}</div>'


def _text(value: float, shown: Map) -> str:
    if shown.classes:
        return shown.classes[int(value)]
    return f"{value:z.{0 if 'km/s' in shown.title else 2}f}".replace("-", "−")


def _enlarged(places: Array) -> Array:
    """The spaxels that lie in bins, as a square picture whose first row is the top."""
    (rows, columns), *_ = ndimage.find_objects((places >= 0).astype(int))
    places = places[rows, columns][::-1]
    side = max(places.shape)
    square = np.full((side, side), -1)
    top, left = (side - np.array(places.shape)) // 2
    square[top : top + places.shape[0], left : left + places.shape[1]] = places
    nearest = np.arange(max(_SIDE, side)) * side // max(_SIDE, side)
    return square[nearest][:, nearest]


def _png(places: Array, shown: Map, colours: Array, chosen: int) -> bytes:
    colours[np.isnan(shown.values)] = _NO_FIT
    picture = np.vstack([colours, np.zeros((1, 4), np.uint8)])[places]
    y, x = np.indices(places.shape)
    hatched, stripe = np.r_[shown.prior_decides, False][places], (x + y) // 3 % 7
    picture[hatched & (stripe == 0)] = (235, 235, 235, 255)  # One shows on dark colours,
    picture[hatched & (stripe == 1)] = (90, 90, 90, 255)  # and the other on light ones.
    for steps, colour in ((5, (0, 0, 0, 255)), (2, (255, 255, 255, 255))):
        inner = ndimage.binary_erosion(places == chosen, iterations=steps // 2)
        picture[
            ndimage.binary_dilation(places == chosen, iterations=steps - steps // 2) & ~inner
        ] = colour
    imsave(content := io.BytesIO(), picture, format="png", pil_kwargs={"compress_level": 2})
    return content.getvalue()
