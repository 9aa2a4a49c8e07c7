"""Filter curves by name, from speclite and sedpy."""

import difflib
import re
from functools import cache
from importlib.resources import files

import numpy as np

from sfhwidgets.basics.messages import refusal
from sfhwidgets.core.arrays import Array

# Words that people add to a name or leave out of it, and that tell no two filters apart.
_OPTIONAL = re.compile(
    r"^(hst|jwst|spitzer|paranal|vista)|nircam|miri|vircam|(?<=acs)wfc|(?<=irac)(ch|i)"
)
_USUAL = {"sdss": "sdss2010", "2mass": "twomass", "wise": "wise2010", "lsst": "lsst2023"}


def filter_names(containing: str = "") -> list[str]:
    """List the filters that `with_photometry` knows, which are those of speclite and sedpy.

    Parameters
    ----------
    containing : str
        List only the names that contain this text.

    Returns
    -------
    list of str
        The names.

    Examples
    --------
    >>> import sfhwidgets as sfh
    >>> sfh.filter_names("wfc3_ir")[-1]
    'wfc3_ir_f160w'
    """
    wanted = _bare(containing)
    return [name for name in _libraries() if wanted in _bare(_with_telescope(name))]


def known_name(name: str) -> str | None:
    """The library's name for a filter, in any case and punctuation, as "JWST/NIRCam.F200W"."""
    if name in _libraries():
        return name
    without_facility = name.partition("/")[2]  # As in "SLOAN/SDSS.g".
    return _spellings().get(_key(name)) or _spellings().get(_key(without_facility))


def filter_curve(name: str) -> tuple[Array, Array]:
    """Vacuum Å, and the response per photon."""
    if (known := known_name(name)) is None:
        key, keys = _key(name), _spellings()
        alike = [k for k in keys if len(key) > 3 and k.endswith(key)]
        alike = alike or difflib.get_close_matches(key, keys, cutoff=0.65)
        guesses = " or ".join(map(repr, list(dict.fromkeys(keys[k] for k in alike))[:4]))
        raise refusal(
            "There is no filter {!r}{} sfh.filter_names() lists them all; for another, give its "
            "curve in {curves=}.",
            name,
            f": did you mean {guesses}?" if guesses else ".",
            code="no_filter",
        )
    return _loaded(known)


@cache
def _loaded(name: str) -> tuple[Array, Array]:
    if _libraries()[name] == "sedpy":
        from sedpy.observate import Filter

        curve = Filter(name)
        return np.array(curve.wavelength), np.array(curve.transmission)
    from speclite import filters

    curve = filters.load_filter(name)
    return np.array(curve.wavelength), np.array(curve.response)


@cache
def _libraries() -> dict[str, str]:
    """Each filter's name, and its package. Where two spell a name alike, speclite's is meant."""
    names = {}
    for package, ending in (("speclite", ".ecsv"), ("sedpy", ".par")):
        for name in sorted(path.name for path in (files(package) / "data/filters").iterdir()):
            if name.endswith(ending) and "." not in name.removesuffix(ending):
                names[name.removesuffix(ending)] = package
    return names


@cache
def _spellings() -> dict[str, str]:
    spellings: dict[str, str] = {}
    for name in _libraries():
        spellings.setdefault(_key(name), name)
    return spellings


def _with_telescope(name: str) -> str:
    return f"hst_{name}" if name.startswith(("acs_", "wfc3_")) else name


def _bare(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def _key(name: str) -> str:
    """What is left of a name without its case, punctuation and optional words."""
    first, *rest = re.split(r"[^a-z0-9]+", name.strip().lower())
    bare = _USUAL.get(first, first) + "".join(rest)
    telescope = "vista" if re.search("vista|vircam", bare) else ""
    if re.search("^jwst|nircam|miri|niriss", bare):
        telescope = "jwst"
    return telescope + re.sub(r"(?<=wfc3)(ir|uvis[12]?)|^vista", "", _OPTIONAL.sub("", bare))
