"""Masses, mean ages and the like, with their gradients."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from sfhwidgets.core.arrays import Array
from sfhwidgets.core.diagnostics import Linearisation
from sfhwidgets.fit.v_band import v_luminosity
from sfhwidgets.model.curves import TAU_PER_MAGNITUDE
from sfhwidgets.model.forward import ForwardModel
from sfhwidgets.model.galaxy import Galaxy
from sfhwidgets.model.sources.stars.starlight import Starlight
from sfhwidgets.model.unknowns import Values


class Total(NamedTuple):
    """All that other modules know of one derived number."""

    units: str  # Those in M☉ or L☉ are relative when the distance is not known.
    long_name: str
    label: str = ""  # Its row in a summary, if it has one.
    in_log: bool = False  # Its error is that of its logarithm, times the value.
    may_be_zero: bool = False  # Then its logarithm cannot be averaged.
    has_limit: bool = False  # `upper_limits` gives one where it is not detected.
    # From one basis to another it scales with these powers of the IMF's factors for the mass
    # formed and the mass left, and of the Sun's Z. If it is a log10 already, it shifts.
    formed: int = 0
    left: int = 0
    solar: int = 0
    aged: int = 0  # The same, for an error in the basis's ages.


_mass = partial(Total, "Msun", in_log=True)
_sfr = partial(Total, "Msun/yr", in_log=True, has_limit=True, formed=1)
_age = partial(Total, "log10(yr)", aged=1)
_lookback = partial(Total, "Gyr", in_log=True, aged=1)
_metallicity = partial(Total, "1", solar=1)
DECLARED = {
    "total_mass_formed": _mass("mass of all stars formed", "Mass formed", formed=1),
    "total_mass_surviving": _mass("mass in living stars", "Mass in living stars", left=1),
    "total_mass_with_remnants": _mass(
        "mass in living stars and remnants", "Mass with remnants", left=1
    ),
    "sfr_10myr": _sfr("mean SFR over the last 10 Myr", "SFR, last 10 Myr"),
    "sfr_100myr": _sfr("mean SFR over the last 100 Myr", "SFR, last 100 Myr"),
    "log_age_light": _age("light-weighted mean log age", "Age, light-weighted"),
    "log_age_mass": _age("mass-weighted mean log age", "Age, mass-weighted"),
    "metallicity_light": _metallicity("light-weighted mean Z", in_log=True),
    "metallicity_mass": _metallicity("mass-weighted mean Z", in_log=True),
    "log_metallicity_light": _metallicity("light-weighted mean log10 Z", "[M/H], light-weighted"),
    "log_metallicity_mass": _metallicity("mass-weighted mean log10 Z", "[M/H], mass-weighted"),
    "a_v": Total("mag", "attenuation of all starlight at 5500 Å", "A_V"),
    "absorbed_luminosity": Total(
        "Lsun",
        "luminosity that the dust absorbs",
        "Absorbed by dust",
        in_log=True,
        may_be_zero=True,
    ),
    "t50": _lookback("lookback time by which half of the mass had formed", "t50, half formed"),
    "t90": _lookback("lookback time by which 90% of the mass had formed", "t90, 90% formed"),
    "ssfr_100myr": Total(
        "1/yr",
        "mean SFR over the last 100 Myr per mass in living stars",
        "sSFR, last 100 Myr",
        in_log=True,
        has_limit=True,
        formed=1,
        left=-1,
    ),
    "mass_to_light": Total(
        "1",
        "mass in living stars per V-band light without dust, in solar units",
        "M/L_V, living stars",
        in_log=True,
        left=1,
    ),
}
# Units and long names.
TOTALS = {name: (total.units, total.long_name) for name, total in DECLARED.items()}
# The data's part has their noise, and the errors of the models' features and continuum.
ERROR_PARTS = ("data", "prior", "basis", "other minima")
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
        self._lookback_by_alpha = {}
        for name, share in (("t50", 0.5), ("t90", 0.9)):
            self.totals[name], self._lookback_by_alpha[name] = _formed_by(galaxy, mass, share)
        self._v_table = v_luminosity(galaxy)
        self._v_light = visual.sfr * self._v_table.at(self._metallicity)[:, 0]
        self.totals["ssfr_100myr"] = float(self.totals["sfr_100myr"] / living.sum())
        self.totals["mass_to_light"] = float(living.sum() / self._v_light.sum())
        self.totals["absorbed_luminosity"], self._absorbed = np.nan, None
        if model.stars.absorption is not None:
            populations, weights = model.stars.absorption
            everything = Starlight(populations, values)
            # Without dust the terms cancel, but for rounding.
            self._absorbed = everything, weights * everything.tau.any()
            self.totals["absorbed_luminosity"] = float(everything.flux @ self._absorbed[1])

    @property
    def in_order(self) -> Array:
        """The totals, in the order of `TOTALS`."""
        return np.array([self.totals[name] for name in TOTALS])

    def errors(self, slopes: Values, linear: Linearisation) -> Array:
        """(part, total): the errors that come from the data, and those that the prior leaves.

        `slopes` are the free unknowns' derivatives by M. The data's part of C_M is K C_M.
        """
        gradients = self.gradients({name: slope.size for name, slope in slopes.items()})
        gradients *= np.concatenate([np.empty(0), *slopes.values()])[:, None]
        spread = linear.covariance @ gradients
        whole = np.abs((gradients * spread).sum(axis=0))
        of_data = np.clip((gradients * (linear.kernel @ spread)).sum(axis=0), 0, whole)
        return np.sqrt([of_data, whole - of_data])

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
        for name, slope in self._lookback_by_alpha.items():
            by_alpha[:, column[name]] = slope
        v_by_z = self._visual.sfr * self._v_table.derivative(self._metallicity, 1)[:, 0]
        living = totals["total_mass_surviving"]
        for by, of_v in ((by_alpha, self._v_light), (by_z, v_by_z)):  # The quotient rule.
            of_living, of_sfr = by[:, column["total_mass_surviving"]], by[:, column["sfr_100myr"]]
            by[:, column["ssfr_100myr"]] = (of_sfr - totals["ssfr_100myr"] * of_living) / living
            excess = of_living - totals["mass_to_light"] * of_v
            by[:, column["mass_to_light"]] = excess / self._v_light.sum()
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


def _formed_by(galaxy: Galaxy, mass: Array, share: float) -> tuple[float, Array]:
    """Gyr ago by which this share of the mass had formed, and the derivative of that by α.

    The SFR is constant within a bin, so the time moves continuously from one bin into the next.
    """
    younger = np.cumsum(mass)
    wanted = (1 - share) * younger[-1]
    own = min(int(younger.searchsorted(wanted)), mass.size - 1)
    within = 1 - (younger[own] - wanted) / mass[own]
    time = galaxy.age_lower[own] + within * galaxy.duration[own]
    is_younger = np.clip(own + within - np.arange(mass.size), 0, 1)
    slope = (1 - share - is_younger) * mass / mass[own] * galaxy.duration[own]
    return float(time / 1e9), slope / 1e9
