"""What a part of the model needs in order to declare its unknowns."""

from sfhwidgets.core.arrays import Array
from sfhwidgets.core.unknowns import Axis, Unknown, Values, interpolation

__all__ = ["Axis", "Unknown", "Values", "age_axis", "interpolation"]


def age_axis(log_age: Array) -> Axis:
    return Axis("log_age", log_age, "log10(yr)", "log age", log_age, "dex")
