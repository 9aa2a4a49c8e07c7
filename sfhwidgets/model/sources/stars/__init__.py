"""The stars, seen through their dust.

`starlight.py` states their physics. `patches.py` and `chains.py` are fast paths for the shortcut
and the sampler, and are tested against it.
"""

from sfhwidgets.model.sources.stars.source import Stars

__all__ = ["Stars"]
