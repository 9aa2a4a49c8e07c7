"""Masses, mean ages and the like, with their gradients."""

from collections.abc import Mapping

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.model.curves import TAU_PER_MAGNITUDE
from sfhwidgets.model.forward import ForwardModel
from sfhwidgets.model.sources.stars.starlight import Starlight
from sfhwidgets.model.unknowns import Values

# Units and long names. Those in M☉ or L☉ are relative when the distance is not known.
TOTALS = {
    "total_mass_formed": ("Msun", "mass of all stars formed"),
    "total_mass_surviving": ("Msun", "mass in living stars"),
    "total_mass_with_remnants": ("Msun", "mass in living stars and remnants"),
    "sfr_10myr": ("Msun/yr", "mean SFR over the last 10 Myr"),
    "sfr_100myr": ("Msun/yr", "mean SFR over the last 100 Myr"),
    "log_age_light": ("log10(yr)", "light-weighted mean log age"),
    "log_age_mass": ("log10(yr)", "mass-weighted mean log age"),
    "metallicity_light": ("1", "light-weighted mean Z"),
    "metallicity_mass": ("1", "mass-weighted mean Z"),
    "log_metallicity_light": ("1", "light-weighted mean log10 Z"),
    "log_metallicity_mass": ("1", "mass-weighted mean log10 Z"),
    "a_v": ("mag", "attenuation of all starlight at 5500 Å"),
    "absorbed_luminosity": ("Lsun", "luminosity that the dust absorbs"),
}
PROFILES = {
    "sfr": ("Msun/yr", "star formation rate"),
    "mass_formed": ("Msun", "mass formed in the age bin"),
    "mass_surviving": ("Msun", "mass in living stars in the age bin"),
    "light_fraction": ("1", "share of the attenuated light at 5500 Å"),
    "attenuation": ("mag", "attenuation at 5500 Å of the stars of this age"),
}


class Derived:
    """The `profiles` on log age and the `totals` that follow from one set of values."""

    def __init__(self, model: ForwardModel, values: Values) -> None:
        galaxy = model.galaxy
        self._visual = visual = Starlight(model.stars.visual, values)
        self._metallicity = values["metallicity"]
        self._averaged = {
            "log_age": galaxy.ages.points,
            "metallicity": self._metallicity,
            "log_metallicity": np.log10(self._metallicity),
        }
        self._mass = mass = visual.sfr * galaxy.duration
        self._unreddened = visual.sfr * visual.intrinsic[:, 0]
        self._light = light = self._unreddened * visual.transmission[:, 0]
        self._mass_left = galaxy.mass_left
        living, with_remnants = mass * np.array(galaxy.mass_left(self._metallicity))
        self.profiles = {
            "sfr": visual.sfr,
            "mass_formed": mass,
            "mass_surviving": living,
            "light_fraction": light / light.sum(),
            "attenuation": np.full(mass.shape, visual.tau[:, 0] / TAU_PER_MAGNITUDE),
        }
        # Each bin's part in the totals that are plain sums.
        self.parts = {
            "total_mass_formed": mass,
            "total_mass_surviving": living,
            "total_mass_with_remnants": with_remnants,
        }
        for name, period in (("sfr_10myr", 1e7), ("sfr_100myr", 1e8)):
            overlap = np.maximum(np.minimum(galaxy.age_upper, period) - galaxy.age_lower, 0)
            known = galaxy.age_lower[0] < period / 2  # The basis may lack the young stars.
            self.parts[name] = visual.sfr * overlap / (overlap.sum() if known else np.nan)
        self.totals = {name: float(part.sum()) for name, part in self.parts.items()}
        for kind, weight in (("light", light), ("mass", mass)):
            for what, x in self._averaged.items():
                self.totals[f"{what}_{kind}"] = float(weight @ x / weight.sum())
        self.totals["a_v"] = float(2.5 * np.log10(self._unreddened.sum() / light.sum()))
        self.totals["absorbed_luminosity"], self._absorbed = np.nan, None
        if model.stars.absorption is not None:
            populations, weights = model.stars.absorption
            everything = Starlight(populations, values)
            # Without dust the terms cancel, but for rounding.
            self._absorbed = everything, weights * everything.tau.any()
            self.totals["absorbed_luminosity"] = float(everything.flux @ self._absorbed[1])

    def errors(self, slopes: Values, covariance: Array) -> dict[str, float]:
        """Of the totals, from the covariance of M and each free unknown's derivative by M."""
        gradients = self.gradients({name: slope.size for name, slope in slopes.items()})
        gradients *= np.concatenate([np.empty(0), *slopes.values()])[:, None]
        errors = np.sqrt(np.abs((gradients * (covariance @ gradients)).sum(axis=0)))
        return dict(zip(TOTALS, errors, strict=True))

    def gradients(self, sizes: Mapping[str, int]) -> Array:
        """(value, total): the derivatives by these unknowns' values, in the order of `TOTALS`."""
        totals, light, mass = self.totals, self._light, self._mass
        # Each total's derivative by the light of each age, by α besides, and by Z besides.
        by_light, by_alpha, by_z = np.zeros((3, light.size, len(TOTALS)))
        column = {name: i for i, name in enumerate(TOTALS)}
        for name, part in self.parts.items():
            by_alpha[:, column[name]] = part
        for what, x in self._averaged.items():
            by_light[:, column[f"{what}_light"]] = (x - totals[f"{what}_light"]) / light.sum()
            by_alpha[:, column[f"{what}_mass"]] = (x - totals[f"{what}_mass"]) * mass / mass.sum()
        richer, poorer = (self._mass_left(self._metallicity * f) for f in (1.000001, 0.999999))
        slopes = np.subtract(richer, poorer) / (2e-6 * self._metallicity)
        for name, slope in zip(("surviving", "with_remnants"), slopes, strict=True):
            by_z[:, column[f"total_mass_{name}"]] = mass * slope
        for kind, share in (("light", light / light.sum()), ("mass", mass / mass.sum())):
            by_z[:, column[f"metallicity_{kind}"]] = share
            by_z[:, column[f"log_metallicity_{kind}"]] = share / (self._metallicity * np.log(10))
        visual, unreddened = self._visual, TAU_PER_MAGNITUDE * self._unreddened.sum()
        by_light[:, column["a_v"]] = -1 / (TAU_PER_MAGNITUDE * light.sum())
        by_alpha[:, column["a_v"]] = self._unreddened / unreddened
        brightening = visual.populations.table.derivative(self._metallicity, 1)[:, 0]
        by_z[:, column["a_v"]] = visual.sfr * brightening / unreddened

        if not visual.tau.any():  # Without dust these terms cancel, but for rounding.
            by_light[:, column["a_v"]] = by_alpha[:, column["a_v"]] = by_z[:, column["a_v"]] = 0.0

        blocks, absorbed = [np.empty((0, len(TOTALS)))], column["absorbed_luminosity"]
        for name, size in sizes.items():
            if not visual.depends_on(name):
                blocks.append(np.zeros((size, len(TOTALS))))
                continue
            per_sfr, factor = visual.derivative(name)
            rows = visual.sfr[:, None] * per_sfr * (1.0 if factor is None else factor) * by_light
            if name in visual.populations.onto_nodes:
                rows = visual.populations.onto_nodes[name] * rows.sum(axis=0)
            elif size == 1:
                rows = rows.sum(axis=0, keepdims=True)
            blocks.append(rows + {"alpha": by_alpha, "metallicity": by_z}.get(name, 0.0))
            blocks[-1][:, absorbed] = (
                self._absorbed[0].gradient(name, self._absorbed[1]) if self._absorbed else np.nan
            )
        return np.concatenate(blocks)
