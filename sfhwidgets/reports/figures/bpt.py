"""The diagram of Baldwin, Phillips & Terlevich (1981)."""

import xarray as xr
from matplotlib.axes import Axes

from sfhwidgets.analysis.gas_lines import bpt_ratios
from sfhwidgets.reports import gas
from sfhwidgets.reports.display import BLUE


def bpt_panel(result: xr.Dataset) -> list[str]:
    """The panel's name, if the result has a place in the diagram."""
    return ["bpt"] if bpt_ratios(result).value.size else []


def draw_bpt(axes: Axes, result: xr.Dataset) -> None:
    ratios = bpt_ratios(result)
    n2, (kauffmann, kewley) = gas.bpt_curves()
    axes.plot(n2, kauffmann, "--", color="0.3", lw=0.7)
    axes.plot(n2, kewley, color="0.3", lw=0.7)
    for name, (x, y) in gas.BPT_REGIONS.items():
        rotation = 90 if name == "composite" else 0  # The room between the curves is narrow.
        axes.text(x, y, name, ha="center", va="center", fontsize=6, rotation=rotation)
    is_alone = ratios.value.shape[1] == 1
    axes.plot(*gas.bpt_strokes(ratios), color=BLUE, lw=0.8, alpha=1 if is_alone else 0.3)
    axes.plot(*ratios.value, "o", color=BLUE, ms=3.5 if is_alone else 2)
    across, up = gas.bpt_frame(ratios.value)
    axes.set(xlim=across, ylim=up, xlabel=gas.BPT_TITLES[0], ylabel=gas.BPT_TITLES[1])
