"""The lines of a galaxy's gas. The bases hold its continuum, but none of these."""

from typing import NamedTuple


class GasLine(NamedTuple):
    name: str
    wavelength: float  # rest vacuum Å
    # Its flux over Hβ's: Case B for hydrogen, and for the others a round figure near the most
    # that star-forming galaxies show.
    strength: float
    is_hydrogen: bool = False


def _series(name: str, lower: int, first: list[float], last: int) -> list[GasLine]:
    """Hydrogen lines down to one level. Beyond the `first` strengths, they fall as n⁻³."""
    uppers, known = range(lower + 1, last + 1), lower + len(first)
    strengths = first + [first[-1] * (known / n) ** 3 for n in uppers[len(first) :]]
    return [
        GasLine(f"{name}{n}", 911.7634 / (lower**-2 - n**-2), strength, True)
        for n, strength in zip(uppers, strengths, strict=True)
    ]


_OTHERS: dict[str, dict[float, float]] = {
    "Lyα": {1215.7: 24},
    "He I": {
        3188.7: 0.04, 3820.7: 0.01, 3889.7: 0.11, 4027.3: 0.02, 4389.2: 0.006, 4472.7: 0.05,
        4923.3: 0.01, 5017.1: 0.025, 5877.2: 0.13, 6680.0: 0.04, 7067.1: 0.03, 7283.4: 0.007,
        10833.3: 0.4, 20586.9: 0.015,
    },
    "He II": {1640.4: 0.15, 4687.0: 0.03},
    "[C I]": {9853.0: 0.015},
    "C II]": {2326.0: 0.3},
    "C III]": {1908.7: 0.6},
    "[N I]": {5200.5: 0.05},
    "[N II]": {5756.2: 0.015, 6549.9: 0.6, 6585.3: 1.7},
    "O I": {8448.7: 0.01},
    "[O I]": {6302.0: 0.2, 6365.5: 0.07},
    "[O II]": {2471.0: 0.08, 3727.1: 2.4, 3729.9: 3.3, 7322.0: 0.06, 7332.2: 0.05},
    "O III]": {1660.8: 0.04, 1666.2: 0.1},
    "[O III]": {4364.4: 0.1, 4960.3: 2.3, 5008.2: 7},
    "[Ne III]": {3869.9: 0.5, 3968.6: 0.15},
    "[Ne V]": {3346.8: 0.004, 3426.9: 0.01},
    "[S II]": {4069.7: 0.05, 4077.5: 0.02, 6718.3: 1.3, 6732.7: 1.0},
    "[S III]": {6313.8: 0.03, 9071.1: 0.4, 9533.2: 1.0},
    "[Cl III]": {5519.2: 0.006, 5539.4: 0.005},
    "[Ar III]": {7137.8: 0.15, 7753.2: 0.04},
    "[Ar IV]": {4712.7: 0.02, 4741.4: 0.01},
    "[Fe II]": {8619.3: 0.005, 12570.2: 0.05, 16440.0: 0.04},
    "[Fe III]": {4659.4: 0.015, 4987.3: 0.015, 5271.9: 0.006},
    "[Fe VII]": {6088.7: 0.003},
    "H₂": {21218.3: 0.01},
}  # fmt: skip
_BALMER = [2.863, 1.0, 0.468, 0.259, 0.159, 0.105, 0.073]
EMISSION_LINES = (
    *_series("H", 2, _BALMER, 20),
    *_series("Pa", 3, [0.339, 0.163, 0.09, 0.055, 0.037, 0.025], 18),
    *_series("Br", 4, [0.08, 0.045, 0.028, 0.018, 0.013, 0.009], 14),
    *(GasLine(ion, *line) for ion, lines in _OTHERS.items() for line in lines.items()),
)
# The next Balmer lines run together, and fill most of the gap up to the gas's own Balmer jump.
MERGED_LINES = tuple(_series("H", 2, _BALMER, 40)[18:])
# Absorption by the same gas, which in a starburst is deeper than the stars' own.
INTERSTELLAR_LINES = {
    "Si II a": 1260.4, "O I": 1302.2, "Si II b": 1304.4, "C II": 1334.5, "Si IV a": 1393.8,
    "Si IV b": 1402.8, "Si II c": 1526.7, "C IV": 1549.5, "Fe II a": 1608.5, "Al II": 1670.8,
    "Fe II b": 2344.2, "Fe II c": 2374.5, "Fe II d": 2382.8, "Fe II e": 2586.6, "Fe II f": 2600.2,
    "Mg II a": 2796.4, "Mg II b": 2803.5, "Na D": 5894.6,
}  # fmt: skip
# The emission lines that release 0.1 masked, which its catalogues need to repeat their fits.
FIRST_RELEASE_LINES = (
    1215.7, 1908.7, 3727.1, 3729.9, 3869.9, 3890.2, 3971.2, 4102.9, 4341.7, 4364.4, 4862.7, 4960.3,
    5008.2, 5200.5, 5877.2, 6302.0, 6365.5, 6549.9, 6564.6, 6585.3, 6680.0, 6718.3, 6732.7, 7137.8,
    9071.1, 9533.2, 10052.1, 10833.3, 10941.1, 12570.2, 12821.7, 16440.0, 18756.3, 19450.9,
    20586.9, 21218.3, 21661.3, 26258.7,
)  # fmt: skip
