"""Errors of flux calibration: a smooth curve, and a scale for each segment of the spectrum."""

from collections.abc import Sequence

import numpy as np

from sfhwidgets.labelled import Array
from sfhwidgets.model.unknowns import Axis, Unknown, Values

_WIDE_GAP = 1.2  # A ratio of wavelengths that suggests two instruments.


class Calibration:
    """The factor by which the instrument misjudges each datum.

    `wavelength` lists the pixels and then the lines. A line shares the factor of the pixels
    around it; one beyond the spectrum has none.
    """

    def __init__(
        self,
        wavelength: Array,
        n_pixels: int,
        breaks: Sequence[float] | None,
        *,
        curve_sigma: float,
        has_bands: bool,
    ) -> None:
        pixels = wavelength[:n_pixels]
        blue, red = pixels[0] * 0.999, pixels[-1] * 1.001
        grid = np.geomspace(blue, red, int(np.clip(np.log10(red / blue) / 0.0125, 12, 60)))
        curve_axis = Axis(
            "calibration_wavelength", grid, "Angstrom", "observed wavelength", np.log10(grid),
            "dex", (0.02, 0.5, 0.005),
        )  # fmt: skip

        cuts = np.sort(breaks) if breaks is not None else _wide_gaps(pixels)
        segment = np.searchsorted(cuts, wavelength)
        counts = np.bincount(segment[:n_pixels], minlength=cuts.size + 1)
        if not counts.all():
            raise ValueError(
                f"segments={cuts.tolist()} leaves a segment without pixels: give the observed "
                f"wavelengths at which segments meet, between {blue:.0f} and {red:.0f} Å."
            )
        middles = np.bincount(segment[:n_pixels], pixels) / counts
        segment_axis = Axis("segment", middles, "Angstrom", "mean wavelength of the segment", None)
        if has_bands:  # The bands take in the whole galaxy, and a slit or fibre only a part.
            scale_sigma = np.ones(counts.size)
        else:  # The paper's 15% between apertures, with the longest segment as the reference.
            scale_sigma = 0.15 * (breaks is not None) * (np.arange(counts.size) != counts.argmax())

        covered = (wavelength >= blue) & (wavelength <= red)
        # How each value of an unknown bears on each datum.
        self.spread = {
            "calibration": curve_axis.interpolation(wavelength) * covered,
            "segment_scale": np.equal.outer(np.arange(counts.size), segment) * 1.0 * covered,
        }
        self._ones = np.ones(wavelength.size)
        self.unknowns = [
            Unknown(
                "calibration", "calibration", "calibration factor", "1", "Instrument", curve_axis,
                mean=1.0, sigma=curve_sigma, xi=0.06, log=True,
            ),
            Unknown(
                "segment_scale", "segment scale", "flux scale of the segment", "1", "Instrument",
                segment_axis, mean=1.0, sigma=scale_sigma, log=True,
            ),
        ]  # fmt: skip

    def factors(self, values: Values) -> Values:
        """Each unknown's factor at each datum."""
        factors = {}
        for name, spread in self.spread.items():
            excess = values[name] - 1
            factors[name] = 1 + excess @ spread if excess.any() else self._ones
        return factors


def _wide_gaps(pixels: Array) -> Array:
    before = np.flatnonzero(pixels[1:] > _WIDE_GAP * pixels[:-1])
    return np.sqrt(pixels[before] * pixels[before + 1])
