"""Numbers as text."""

import numpy as np


def decimals(error: float) -> int:
    """The number of decimals that shows two digits of this error."""
    return 1 - int(np.floor(np.log10(error))) if error > 0 else 2


def with_error(value: float, error: float) -> str:
    """Both numbers, to the second digit of the error."""
    if not error > 1e-9 * abs(value):
        return f"{value:.3g}"
    digits = decimals(error)
    if not -3 < digits < 7:
        return f"{value:.3g} ± {error:.2g}"
    return f"{value:z.{max(digits, 0)}f} ± {error:.{max(digits, 0)}f}"


def with_units(text: str, units: str) -> str:
    shown = {"1": "", "relative": "(relative)"}.get(units, units.replace("sun", "☉"))
    return f"{text} {shown}".rstrip()
