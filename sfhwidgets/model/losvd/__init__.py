"""The distributions of the stars' velocities, by name. A new one is one file and one entry here."""

from sfhwidgets.model.losvd.base import LOSVD, By, Transfer
from sfhwidgets.model.losvd.gaussian import Gaussian

__all__ = ["LOSVD", "LOSVDS", "By", "Transfer"]

LOSVDS: dict[str, LOSVD] = {
    "gaussian": Gaussian(),
}
