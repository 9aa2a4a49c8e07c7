"""The kinds of data, and how each is made from the galaxy's light."""

from sfhwidgets.model.observations.bands import Bands
from sfhwidgets.model.observations.base import Cells, Nodes, Observation
from sfhwidgets.model.observations.infrared import Infrared
from sfhwidgets.model.observations.lines import Lines
from sfhwidgets.model.observations.pixels import Pixels

__all__ = ["KINDS", "Bands", "Cells", "Infrared", "Lines", "Nodes", "Observation", "Pixels"]

KINDS = (Pixels, Lines, Bands, Infrared)  # In the order in which they make up the data vector.
