"""What earlier releases did, as ordinary options, so that their saved fits repeat."""

from collections.abc import Mapping
from typing import Any

CURRENT_DEFAULTS = 4

_THIRD = {"dust_prior": "log-if-given", "model_error_limit": 30.0, "second_minimum": False}
# For each earlier `defaults`, the options that had other values than they have today.
OLDER_DEFAULTS: Mapping[int, Mapping[str, Any]] = {
    1: _THIRD | {"dust_prior": "log", "model_error": 0.0, "use_lines": False},
    2: _THIRD,
    3: _THIRD,
}


def unrecorded_options(options: Mapping[Any, Any]) -> dict[str, Any]:
    """The options that the saved fit of a mock without gas had, though its `options` omit them.

    With defaults 2 and 3, such a mock was fitted without limits on its lines.
    """
    if options.get("defaults") in (2, 3) and "use_lines" not in options:
        return {"use_lines": 0}
    return {}
