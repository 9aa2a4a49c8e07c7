"""Plain arrays, and arrays that are made of parts."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


def consecutive(sizes: Mapping[Any, int]) -> dict[Any, slice]:
    """Where each part lies, when parts of these sizes are joined into one array."""
    stops = accumulate(sizes.values())
    return {name: slice(stop - sizes[name], stop) for name, stop in zip(sizes, stops, strict=True)}
