"""The manual's figures and screenshots, except those that other benchmarks draw."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from support.data import FIGURES, REPOSITORY
from support.jupyter import Page, Server, chromium
from support.pages import code_blocks

import sfhwidgets as sfh
from benchmarks.common import AS_MADE
from sfhwidgets.reports.display import AGE_TICKS, BLUE, GREEN, GREY, KERNEL_AGES, SERIES

FIT_PANELS = ["spectrum", "history", "mean_index"]


def age_axes(rows, columns, size, **options):
    figure = Figure(figsize=size, layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, **options)
    for axes in figure.axes:
        axes.set_xticks(list(AGE_TICKS), AGE_TICKS.values(), fontsize=9)
    for axes in figure.axes[-columns:]:
        axes.set(xlabel="age")
    return figure, grid


def draw_mean_index(axes, fit):
    axes.axhspan(0.8, 1.2, color=GREEN, alpha=0.15, lw=0)
    axes.plot(fit.log_age, fit.alpha_mean_index, color=BLUE)
    axes.set(ylim=(0, 1.6))


def kernel():
    ages = sfh.mock_spectrum().log_age
    burst = 2 * np.exp(-0.5 * ((ages - 8.5) / 0.08) ** 2)
    mock = sfh.mock_spectrum(truth={"alpha": burst, "ebv": 0.15}, noise=False)
    fit = sfh.invert(mock, priors={"alpha": sfh.Prior(mean=0.0)}, **AS_MADE)
    figure, (blurred, kernels, index) = age_axes(1, 3, (10.5, 3))
    blurred.plot(ages, burst, "k", lw=1, label="truth")
    blurred.plot(ages, fit.alpha, color=BLUE, label="estimate")
    blurred.set(title="A short burst comes back blurred", ylabel="α = ln SFR")
    blurred.legend(frameon=False)
    for age, colour in zip(KERNEL_AGES, SERIES, strict=False):
        kernels.plot(ages, fit.alpha_kernel.sel(true_log_age=age) / 0.1, color=colour)
        kernels.axvline(age, color=colour, lw=0.8, ls=":")
    kernels.set(title="The blur of a spike at four ages", ylabel="kernel K (per dex)")
    draw_mean_index(index, fit)
    index.set(title="The kernel's area", ylabel="mean index I")
    figure.savefig(FIGURES / "kernel.png", dpi=100)


def choice_of_xi():
    mock = sfh.mock_spectrum()
    best = sfh.scan_xi(mock, **AS_MADE).best_xi.item()
    figure, grid = age_axes(2, 3, (10.5, 4.4), sharey="row", height_ratios=(2, 1))
    cases = {0.1: "too small", best: "the smallest with I ≈ 1", 2.0: "too smooth"}
    for (history, index), (xi, remark) in zip(grid.T, cases.items(), strict=True):
        fit = sfh.invert(mock, priors={"alpha": sfh.Prior(xi=xi)}, **AS_MADE)
        band = (fit.alpha - fit.alpha_std, fit.alpha + fit.alpha_std)
        history.fill_between(fit.log_age, *band, color=GREY, alpha=0.25, lw=0, label="68% band")
        history.plot(fit.log_age, fit.alpha_true, "k", lw=1, label="truth")
        history.plot(fit.log_age, fit.alpha, color=BLUE, label="estimate")
        history.set(title=f"ξ = {xi:g}: {remark}")
        draw_mean_index(index, fit)
    grid[0, 0].set(ylabel="α = ln SFR")
    grid[1, 0].set(ylabel="mean index I")
    grid[0, 2].legend(frameon=False, ncols=3, fontsize=9, loc="lower center")
    figure.savefig(FIGURES / "xi.png", dpi=100)


def recovery():
    sfh.figure(sfh.invert(sfh.mock_spectrum(snr=100), **AS_MADE)).savefig(
        FIGURES / "recovery.png", dpi=130
    )


def worked_example():
    """It also prints the outputs that the page shows."""
    namespace = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for language, code in code_blocks(REPOSITORY / "docs/worked-example.md"):
            if language == "python":
                exec(code, namespace)
    figure = sfh.figure(namespace["posterior"], panels=FIT_PANELS)
    figure.savefig(FIGURES / "worked-example.png", dpi=130)


def screenshot(browser, example, name, wait):
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder), "app", example) as server:
        page = Page(browser, server, (1366, 768))
        wait(page.open_app())
        page.page.wait_for_timeout(1500)  # The plots take a moment to find their size.
        page.page.screenshot(path=FIGURES / name)
        page.close()


def main():
    kernel()
    choice_of_xi()
    recovery()
    worked_example()
    with chromium() as browser:
        screenshot(browser, "manga-old", "explorer.png", wait_for_the_answer)
        screenshot(browser, "mock-cube", "cube.png", wait_for_all_bins)


def wait_for_the_answer(panel):
    panel.find(".sfh-answer").get_by_text("[M/H]").wait_for()


def wait_for_all_bins(panel):
    panel.root.get_by_text("bins are fitted").first.wait_for()
    wait_for_the_answer(panel)
