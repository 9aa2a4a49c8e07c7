"""What a reader finds in a file, before anything is converted, cleaned or assumed."""

from dataclasses import dataclass, field
from typing import Any

from sfhwidgets.labelled import Array

MAX_PIXELS = 1_000_000
MAX_BYTES = 1_000_000_000


@dataclass
class RawSpectrum:
    """A field left at None is one that the source does not state."""

    wavelength: Array
    flux: Array
    error: Array | None = None
    uncertainty: str | None = None  # what `error` holds: "sigma", "variance" or "ivar"
    flagged: Array | None = None
    wavelength_unit: Any = None
    flux_unit: Any = None
    medium: str | None = None
    rest_frame: bool = False
    redshift: float | None = None
    distance_mpc: float | None = None
    foreground_ebv: float | None = None
    resolving_power: Any = None
    snr: Any = None
    name: str | None = None
    notices: list[str] = field(default_factory=list)


def check_size(pixels: int) -> None:
    if pixels > MAX_PIXELS:
        raise ValueError(
            f"The spectrum has more than {MAX_PIXELS:,} pixels: bin or trim it first. "
            "The models resolve about 12,000."
        )
