"""Messages name Python's arguments. In a panel they name its controls instead."""

import re

# Each option that a message may name, and the label of its control.
LABELS = {
    "redshift": "redshift",
    "distance_mpc": "distance",
    "foreground_ebv": "Milky Way",
    "snr": "S/N",
    "resolving_power": "resolution R",
    "wavelength_unit": "λ unit",
    "flux_unit": "flux unit",
    "medium": "medium",
    "uncertainty": "errors are",
    "columns": "columns",
    "hdu": "extension",
    "row": "row",
    "model_error": "model error",
    "rescale_errors": "rescale errors",
    "error_floor": "error floor",
    "clip": "outliers",
    "segments": "segments",
    "starts": "starts",
    "use_lines": "measure and fit H lines",
}
_PLAIN_WORDS = ("redshift", "medium", "uncertainty", "columns", "row", "clip", "segments", "starts")
# An ordinary word is an option's name only where it is asked for, or given a value.
_OPTION = re.compile(
    r"(?<![\w./-])(?:({others})|(?:(?<=[Gg]ive )|(?<=leave out ))({plain})|({plain})(?==))"
    r"(?![\w-]|\.\w)".format(
        others="|".join(name for name in LABELS if name not in _PLAIN_WORDS),
        plain="|".join(_PLAIN_WORDS),
    )
)
# First, what has no control or is said in another way.
_BEFORE = {
    r" \(--row\)": "",
    r"Pick them with columns=\{.*?\} \(--columns (.*?)\)": r"Set columns=\1 or the like",
    r"segments=\[(.*?)\] leaves": r"The value \1 in segments= leaves",
    r"lower target_snr or least_snr, or give a bin_map": "lower ‘bin to S/N’",
    r"raise target_snr, or cut the cube with isel": "fit it with invert_cube, at a higher S/N",
    r"with mask\(\)": "with ‘take in’ or ‘undo mask’",
    r" For a spectrum, use read_spectrum\.": "",
    r"This Dataset is not a spectrum Dataset: .*": "It is no spectrum or fit: open another file.",
    r"open it with xarray\.open_dataset": "save its spectrum as FITS or text",
    r"columns=\{'(\w+)': '?(.*?)'?\}": r"columns=\1=\2",
    r"; for another, give its curve in curves=": "",
    r"(use) spectrum_from_arrays": r"\1 a notebook, with sfh.spectrum_from_arrays",
    r"drop them with with_lines\(.*?\)": "set use_lines=False",
    r"give their fluxes to with_lines": "add a table of line fluxes",
    r", as defaults=1 asks": ", with which this fit was saved",
    r"positive=True prevents it": "set its prior's ‘form’ to positive",
    r"or set log=False": "or choose another ‘form’",
    r"\bsigma=0": "σ = 0",
    r"\blower sigma": "lower σ",
    r"\bvelocity_dispersion\b": "the dispersion",
    r"clip=inf keeps them": "to keep them, set clip=keep all",
    r"Search with starts=": "Set starts=",
    r"with (row|hdu)=": r"in \1=",
    r"Give redshift, or 'auto'": "Give redshift, or press ‘Find z’",
    r"give redshift, or 'auto'": "give redshift, or press ‘Find z’",
}
# Then, the verbs that go with a control.
_AFTER = {
    r"(?:Try|set) (‘[^’]+’)=True": r"Tick \1",
    r"set (‘[^’]+’)=False": r"untick \1",
    r"(?:Try|Give) (‘[^’]+’)=": r"Set \1=",
    r"give (‘[^’]+’)": r"set \1",
    r"Give (‘[^’]+’)": r"Set \1",
    r"leave out (‘[^’]+’)": r"clear \1",
    r"(in ‘[^’]+’)=(?=\w)": r"\1, from ",
    r"’=(?=[\w\[-])": "’ to ",
    r"’=": "’",
}


def in_panel_words(message: str) -> str:
    message = _OPTION.sub(lambda found: f"‘{LABELS[found[0]]}’", _replaced(message, _BEFORE))
    return _replaced(message, _AFTER)


def options_named(message: str) -> list[str]:
    return [found[0] for found in _OPTION.finditer(_replaced(message, _BEFORE))]


def control_name(option: str) -> str:
    """The name by which the option's control is found in a panel."""
    return option.replace("_", "-")


def _replaced(message: str, patterns: dict[str, str]) -> str:
    for pattern, replacement in patterns.items():
        message = re.sub(pattern, replacement, message)
    return message
