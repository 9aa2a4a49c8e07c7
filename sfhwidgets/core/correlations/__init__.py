"""The forms of a prior's correlation, by name. A new one is one file and one entry here.

Each is a function of the distance between two points over ξ, and is 1 at 0.
"""

from collections.abc import Callable

from sfhwidgets.core.arrays import Array
from sfhwidgets.core.correlations.gaussian import gaussian

CORRELATIONS: dict[str, Callable[[Array], Array]] = {
    "gaussian": gaussian,
}
DEFAULT_CORRELATION = "gaussian"
