"""How much of the Milky Way's dust lies in front of a galaxy, if the user does not say."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from sfhwidgets.basics.messages import Message, as_message
from sfhwidgets.spectra.dust_map import MAP_SCALE, Position, map_value, neighbour_at

_CODE = "foreground"  # of every notice that is void once the user gives the amount
_PLANE = 5.0  # Within so many degrees of the Galactic plane, the map is not reliable.
# Anything further away than this, and outside that band, is well above the layer of dust.
_BEYOND_THE_DUST_MPC = 0.005


@dataclass(frozen=True)
class Sightline:
    """What a file says of the way to its object."""

    position: Position | None = None
    # The map's value as the file quotes it, at a finer resolution than ours.
    quoted: float | None = None
    corrected: str = ""  # Why the fluxes are taken to be corrected already, if they are.
    # The E(B−V) of DESI's files, and of MaNGA's and SAMI's cubes. Every release has applied it.
    survey_ebv: float | None = None


def with_foreground(
    attrs: Mapping[str, Any], sightline: Sightline, is_stated: bool
) -> tuple[dict[str, Any], list[str]]:
    """`attrs` with the foreground and its source, and a notice of what was assumed."""
    if is_stated:
        return {**attrs, "foreground_source": "stated"}, []
    if (ebv := sightline.survey_ebv) is not None and 0 <= ebv <= 10:
        from_file = {"foreground_ebv": ebv, "foreground_source": "file"}
        return {**attrs, **from_file}, [_taken(ebv, "from the file")]
    position = sightline.position
    if position is None:
        return dict(attrs), []
    if sightline.corrected:
        notice = Message(
            "The fluxes are taken to be corrected for the Milky Way's dust already, since {}. If "
            "they are not, {give foreground_ebv}.",
            sightline.corrected,
            foreground_ebv=_mapped(position, sightline.quoted)[0],
            code=_CODE,
        )
        return dict(attrs), [notice]
    ebv, origin = _mapped(position, sightline.quoted)
    if abs(position.galactic_latitude) < _PLANE:
        cause = f"It lies {abs(position.galactic_latitude):.1f}° from the Galactic plane"
        return dict(attrs), [_not_taken(ebv, f"{cause}, where the dust map is not reliable")]
    from_map = {"foreground_ebv": ebv, "foreground_source": "map"}
    return unless_within_the_dust({**attrs, **from_map}, [_taken(ebv, origin)])


def unless_within_the_dust(
    attrs: Mapping[str, Any], notices: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """The map has the whole line of sight, so it does not hold for a cluster near the Sun."""
    if not (is_from_map(attrs) and attrs["distance_mpc"] < _BEYOND_THE_DUST_MPC):
        return dict(attrs), notices
    cause = "It is so near that some of the mapped dust may lie behind it"
    notice = _not_taken(attrs["foreground_ebv"], cause)
    return without_foreground(attrs), [*other_notices(notices), notice]


def is_from_map(attrs: Mapping[Any, Any]) -> bool:
    return attrs.get("foreground_source") == "map"


def without_foreground(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    kept = {key: value for key, value in attrs.items() if key != "foreground_source"}
    return kept | {"foreground_ebv": 0.0}


def other_notices(notices: Iterable[str]) -> list[str]:
    """Those that are not about a foreground that was chosen for the user."""
    return [notice for notice in notices if as_message(notice).code != _CODE]


def taken_as_observed(attrs: Mapping[Any, Any], what: str) -> list[str]:
    """A notice for further data: the model is reddened for them too, which the user did not ask."""
    if attrs.get("foreground_source") not in ("map", "file"):
        return []
    template = (
        "The {} are taken as observed, and are corrected for the Milky Way's dust with the "
        "spectrum. Do not give dereddened ones."
    )
    return [Message(template, what, code=_CODE)]


def _mapped(position: Position, quoted: float | None) -> tuple[float, str]:
    """E(B−V), rounded so that the number in the notice repeats the fit; and where it is from."""
    value = map_value(position)
    origin = f"from the dust map at RA {position.ra:.2f}°, Dec {position.dec:+.2f}°"
    if neighbour := neighbour_at(position):
        origin = f"from the dust map round {neighbour}, whose own dust is not included"
    elif quoted is not None and 0 < quoted <= 10:
        value, origin = quoted, "from the file"
    return round(MAP_SCALE * value, 3), origin


def _taken(ebv: float, origin: str) -> str:
    return Message(
        "The Milky Way's E(B−V) is taken as {:.3f}, {}. If the fluxes are corrected for it "
        "already, {give foreground_ebv}.",
        ebv,
        origin,
        foreground_ebv=0,
        code=_CODE,
    )


def _not_taken(ebv: float, cause: str) -> str:
    return Message(
        "{}. So the Milky Way's dust is not allowed for, and A_V includes it. The map has "
        "E(B−V) = {:.3f}: {give foreground_ebv}.",
        cause,
        ebv,
        code=_CODE,
    )
