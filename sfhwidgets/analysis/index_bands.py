"""The definitions of Dn4000 and the Lick indices."""

from typing import NamedTuple

import numpy as np

from sfhwidgets.basics.wavelengths import to_vacuum
from sfhwidgets.core.arrays import Array


class Index(NamedTuple):
    """Its bands are in Å in air, as they were published. A break has no central band."""

    units: str
    blue: tuple[float, float]
    red: tuple[float, float]
    central: tuple[float, float] | None = None


INDICES = {
    # Balogh et al. (1999)
    "Dn4000": Index("1", (3850.0, 3950.0), (4000.0, 4100.0)),
    # Worthey & Ottaviani (1997)
    "HdeltaA": Index("Angstrom", (4041.6, 4079.75), (4128.5, 4161.0), (4083.5, 4122.25)),
    "HdeltaF": Index("Angstrom", (4057.25, 4088.5), (4114.75, 4137.25), (4091.0, 4112.25)),
    "HgammaA": Index("Angstrom", (4283.5, 4319.75), (4367.25, 4419.75), (4319.75, 4363.5)),
    "HgammaF": Index("Angstrom", (4283.5, 4319.75), (4354.75, 4384.75), (4331.25, 4352.25)),
    # Trager et al. (1998)
    "CN1": Index("mag", (4080.125, 4117.625), (4244.125, 4284.125), (4142.125, 4177.125)),
    "CN2": Index("mag", (4083.875, 4096.375), (4244.125, 4284.125), (4142.125, 4177.125)),
    "Ca4227": Index("Angstrom", (4211.0, 4219.75), (4241.0, 4251.0), (4222.25, 4234.75)),
    "G4300": Index("Angstrom", (4266.375, 4282.625), (4318.875, 4335.125), (4281.375, 4316.375)),
    "Fe4383": Index("Angstrom", (4359.125, 4370.375), (4442.875, 4455.375), (4369.125, 4420.375)),
    "Ca4455": Index("Angstrom", (4445.875, 4454.625), (4477.125, 4492.125), (4452.125, 4474.625)),
    "Fe4531": Index("Angstrom", (4504.25, 4514.25), (4560.5, 4579.25), (4514.25, 4559.25)),
    "C4668": Index("Angstrom", (4611.5, 4630.25), (4742.75, 4756.5), (4634.0, 4720.25)),
    "Hbeta": Index("Angstrom", (4827.875, 4847.875), (4876.625, 4891.625), (4847.875, 4876.625)),
    "Fe5015": Index("Angstrom", (4946.5, 4977.75), (5054.0, 5065.25), (4977.75, 5054.0)),
    "Mg1": Index("mag", (4895.125, 4957.625), (5301.125, 5366.125), (5069.125, 5134.125)),
    "Mg2": Index("mag", (4895.125, 4957.625), (5301.125, 5366.125), (5154.125, 5196.625)),
    "Mgb": Index("Angstrom", (5142.625, 5161.375), (5191.375, 5206.375), (5160.125, 5192.625)),
    "Fe5270": Index("Angstrom", (5233.15, 5248.15), (5285.65, 5318.15), (5245.65, 5285.65)),
    "Fe5335": Index("Angstrom", (5304.625, 5315.875), (5353.375, 5363.375), (5312.125, 5352.125)),
    "Fe5406": Index("Angstrom", (5376.25, 5387.5), (5415.0, 5425.0), (5387.5, 5415.0)),
    "Fe5709": Index("Angstrom", (5672.875, 5696.625), (5722.875, 5736.625), (5696.625, 5720.375)),
    "Fe5782": Index("Angstrom", (5765.375, 5775.375), (5797.875, 5811.625), (5776.625, 5796.625)),
    "NaD": Index("Angstrom", (5860.625, 5875.625), (5922.125, 5948.125), (5876.875, 5909.375)),
    "TiO1": Index("mag", (5816.625, 5849.125), (6038.625, 6103.625), (5936.625, 5994.125)),
    "TiO2": Index("mag", (6066.625, 6141.625), (6372.625, 6415.125), (6189.625, 6272.125)),
}
_IN_VACUUM = {
    name: to_vacuum(np.array([band for band in index[1:] if band]), "air")
    for name, index in INDICES.items()
}
SPAN = float(_IN_VACUUM["Dn4000"].min()), float(_IN_VACUUM["TiO2"].max())


class Passbands:
    """One index on pixels that lie between `lower` and `upper`, in rest Å in vacuum.

    Its methods take arrays along all those pixels, of which it uses the slice `pixels`.
    """

    def __init__(self, name: str, lower: Array, upper: Array) -> None:
        self._units = INDICES[name].units
        start, end = _IN_VACUUM[name].T[:, :, None]  # (band, 1)
        self.pixels = slice(upper.searchsorted(start.min()), lower.searchsorted(end.max()))
        lower, upper = lower[self.pixels], upper[self.pixels]
        self._widths = end - start
        # (band, pixel): a pixel counts as far as it lies in the band.
        first, last = np.clip(lower, start, end), np.clip(upper, start, end)
        self._shares = (last - first) / self._widths
        self._wavelength = (first + last) / 2
        self._middles = blue, red = (start + end)[:2, 0] / 2
        self._redness = (self._wavelength[-1] - blue) / (red - blue)
        # The pixels must fill each band, and none may be wider than its band.
        resolved = self._shares * (upper - lower <= self._widths)
        self.is_measurable = bool(resolved.sum(axis=1).min() > 0.999)

    def coverage(self, real: Array) -> float:
        """The share that `real` pixels fill. The central band counts as much as both sides."""
        weights = [1, 1, 2][: len(self._shares)]
        return float(np.average(self._shares @ real[self.pixels], weights=weights))

    def lies_within(self, blue: float, red: float) -> bool:
        """Whether these rest wavelengths enclose the middles of its side bands."""
        return bool(blue < self._middles[0] and self._middles[1] < red)

    def value(self, flux: Array) -> Array:
        """The index of F_λ, or of each row of it. It is NaN unless the continuum is above 0."""
        flux = flux[..., self.pixels]
        if self._units == "1":
            blue, red = _positive(self._per_frequency @ flux.T)
            return red / blue
        ratio = (flux / self._continuum(flux)) @ self._shares[2]
        if self._units == "mag":
            return -2.5 * np.log10(_positive(ratio))
        return self._widths[2, 0] * (1 - ratio)

    def gradient(self, flux: Array) -> Array:
        """The derivative of the index by the flux in each of its `pixels`."""
        flux = flux[self.pixels]
        if self._units == "1":
            blue, red = _positive(self._per_frequency @ flux)
            return (self._per_frequency[1] - self._per_frequency[0] * red / blue) / blue
        continuum = self._continuum(flux)
        direct = self._shares[2] / continuum
        by_continuum = direct * flux / continuum
        by_sides = np.array([1 - self._redness, self._redness]) @ by_continuum
        of_ratio = direct - by_sides @ self._shares[:2]
        if self._units == "mag":
            return -2.5 / np.log(10) * of_ratio / _positive(direct @ flux)
        return -self._widths[2, 0] * of_ratio

    @property
    def _per_frequency(self) -> Array:
        """The weights that give each band's mean F_ν, but for a constant."""
        return self._shares * self._wavelength**2

    def _continuum(self, flux: Array) -> Array:
        """Across the central band: the line through the mean fluxes of the side bands."""
        blue, red = _positive(self._shares[:2] @ flux.T)[..., None]
        return blue + (red - blue) * self._redness


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)
