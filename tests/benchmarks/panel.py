"""From a key press on a slider to the repaint, in JupyterLab."""

import tempfile
from pathlib import Path

import numpy as np
from support.data import REAL_DATA, SDSS
from support.jupyter import Page, Server, chromium

from benchmarks.common import report

BARE = """
import ipywidgets as w
slider, text = w.FloatSlider(0.5, min=0.1, max=2, step=0.01), w.HTML("<b>0.5</b>")
slider.observe(lambda change: setattr(text, "value", f"<b>{change.new}</b>"), "value")
slider.add_class("sfh-xi-alpha"), text.add_class("sfh-status")
w.VBox([slider, text])
"""
# The status changes last; two frames later, it has been painted.
PRESS = """async () => {
    const changed = new Promise(resolve =>
        new MutationObserver((_, self) => { self.disconnect(); resolve() })
        .observe(document.querySelector(".sfh-status"), {childList: true, subtree: true}));
    const began = performance.now();
    document.querySelector(".sfh-xi-alpha .noUi-handle")
        .dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowRight", bubbles: true}));
    await changed;
    await new Promise(resolve => requestAnimationFrame(() => requestAnimationFrame(resolve)));
    return performance.now() - began;
}"""


def main():
    sdss = str(REAL_DATA / next(iter(SDSS)))
    cells = {
        "a bare slider": BARE,
        "the Explorer on a mock": "import sfhwidgets as sfh; sfh.Explorer()",
        "the Explorer on an SDSS spectrum": f"import sfhwidgets as sfh; sfh.Explorer({sdss!r})",
    }
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder), "lab") as server,
        chromium() as browser,
    ):
        bare = None
        for label, cell in cells.items():
            page = Page(browser, server, (1280, 800))
            page.run(cell)
            page.page.locator(".sfh-status b").wait_for()
            page.page.wait_for_timeout(4000)  # JupyterLab is still loading its extensions.
            times = []
            for _ in range(25):
                times.append(page.page.evaluate(PRESS))
                page.page.wait_for_timeout(100)
            page.close()
            median = float(np.median(times[3:]))
            report(label, f"{median:.0f} ms: {median / (bare or median):.1f}×")
            bare = bare or median
