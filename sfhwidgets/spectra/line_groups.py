"""The emission lines as a fit sees them: each unknown flux, with the lines that are tied to it."""

import re
from dataclasses import dataclass

from sfhwidgets.spectra.line_list import EMISSION_LINES, MERGED_LINES, GasLine

# Doublets from one upper level, whose ratio is that of their transition probabilities (Storey &
# Zeippen 2000, and the NIST Atomic Spectra Database): {weaker line: (stronger line, ratio)}.
_DOUBLETS = {
    4960.3: (5008.2, 1 / 2.98), 6549.9: (6585.3, 1 / 2.96), 6365.5: (6302.0, 1 / 3.1),
    3968.6: (3869.9, 1 / 3.3), 3346.8: (3426.9, 1 / 2.7), 9071.1: (9533.2, 1 / 2.47),
    7753.2: (7137.8, 1 / 4.1), 1660.8: (1666.2, 1 / 2.5),
}  # fmt: skip
# Faint lines that follow a brighter one of their ion, in the ratio of their usual strengths.
_FOLLOWERS = {
    4472.7: (3188.7, 3820.7, 3889.7, 4027.3, 4389.2, 4923.3, 5017.1), 6680.0: (7283.4,),
    7322.0: (7332.2,), 4069.7: (4077.5,), 5519.2: (5539.4,), 4712.7: (4741.4,),
    4659.4: (4987.3, 5271.9),
}  # fmt: skip
# The first lines of each series of hydrogen. The rest follow the last of these, as in Case B.
_SERIES = {
    "H": ("Halpha", "Hbeta", "Hgamma", "Hdelta", "Hepsilon"),
    "Pa": ("Paalpha", "Pabeta", "Pagamma"),
    "Br": ("Bralpha", "Brbeta", "Brgamma"),
}
_GREEK = {"alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "epsilon": "ε"}
# Doublets whose ratio follows the gas's density, and so varies within narrow limits.
DENSITY_PAIRS = (("OII_3727", "OII_3730"), ("SII_6718", "SII_6733"))


@dataclass(frozen=True)
class LineGroup:
    symbol: str
    main: GasLine  # The flux that is reported is this line's alone.
    members: dict[GasLine, float]  # Each line's flux over the main one's, which is among them.

    def follows_roughly(self, line: GasLine) -> bool:
        """Whether a member's ratio also depends on the gas's state, or on dust."""
        return line != self.main and line.wavelength not in _DOUBLETS


def _groups() -> dict[str, LineGroup]:
    """Lyα is left out: scattering gives it a shape of its own."""
    every = (*EMISSION_LINES, *MERGED_LINES)
    at = {line.wavelength: line for line in every}
    leaders = {weak: strong for strong, faint in _FOLLOWERS.items() for weak in faint}
    leaders |= {weak: strong for weak, (strong, _) in _DOUBLETS.items()}
    keys: dict[GasLine, str] = {}
    for prefix, names in _SERIES.items():
        series = [line for line in every if re.fullmatch(rf"{prefix}\d+", line.name)]
        keys |= dict(zip(series, names, strict=False))
        last = series[len(names) - 1]
        leaders |= {line.wavelength: last.wavelength for line in series[len(names) :]}

    groups = {}
    for main in sorted(every, key=lambda line: line.wavelength):
        if main.wavelength in leaders or main.name == "Lyα":
            continue
        members = {main: 1.0}
        for weak in (weak for weak, strong in leaders.items() if strong == main.wavelength):
            usual = at[weak].strength / main.strength
            members[at[weak]] = _DOUBLETS[weak][1] if weak in _DOUBLETS else usual
        if main in keys:
            key = keys[main]
            symbol = re.sub("|".join(_GREEK), lambda found: _GREEK[found[0]], key)
        else:
            ion = re.sub(r"[][ ]", "", main.name).replace("₂", "2")
            key, symbol = f"{ion}_{main.wavelength:.0f}", f"{main.name} {main.wavelength:.0f}"
        groups[key] = LineGroup(symbol, main, members)
    return groups


LINE_GROUPS = _groups()  # by name, such as "Halpha" or "OIII_5008", from the blue to the red
