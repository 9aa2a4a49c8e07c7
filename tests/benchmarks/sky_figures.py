"""The figures of docs/validation.md."""

import numpy as np
from matplotlib.figure import Figure
from support.data import FIGURES

from sfhwidgets.reports.display import BLUE, GREY, ORANGE, SERIES

CODES = (
    {"label": "sfhwidgets", "color": BLUE, "marker": "o", "ls": "", "ms": 5, "zorder": 3},
    {"label": "pPXF", "color": ORANGE, "marker": "x", "ls": "", "ms": 5},
)
DUSTS = (
    CODES[0] | {"label": "flexible dust"},
    {"label": "Calzetti", "color": GREY, "marker": "+", "ls": "", "ms": 6},
)
QUANTITIES = ("mass", "age", "Z", "A$_V$")


def against(axes, title, reference, found, xlabel, styles=CODES):
    for style, values in zip(styles, found.T, strict=True):
        axes.plot(reference, values, **style)
    axes.axline((reference[0], reference[0]), slope=1, color=GREY, lw=0.8)
    axes.set(title=title, xlabel=xlabel, ylabel="fitted")


def draw_sky(clusters, surveys, atlas, repeats, with_bands, absorbed):
    figure = Figure(figsize=(13, 6.6), layout="constrained")
    axes = figure.subplots(2, 4).ravel()
    ages, metals, found = clusters
    against(axes[0], "Clusters: log age", ages, found[..., 0], "published")
    against(axes[1], "Clusters: [M/H]", metals, found[..., 1], "published [Fe/H]")
    pipeline, dispersions, passive = surveys
    against(
        axes[2],
        "Passive galaxies: log age",
        passive[:, 0],
        passive[:, 1:],
        "published fit",
    )
    against(axes[3], "SDSS: dispersion (km/s)", pipeline, dispersions, "pipeline")
    against(axes[4], "Atlas, optical only: log SFR", *atlas, "from FUV and 24 µm")
    against(axes[5], "Atlas, with bands: log SFR", *with_bands, "from FUV and 24 µm", DUSTS)
    against(axes[6], "Atlas, with bands: log absorbed light", *absorbed, "Herschel", DUSTS)
    axes[5].legend(frameon=False)
    for code, style in enumerate(CODES):
        axes[7].plot(repeats[:, code, 0], repeats[:, code, 1], **style)
    axes[7].set(title="Repeats, about their mean", xlabel="log age", ylabel="[M/H]")
    axes[0].legend(frameon=False)
    figure.savefig(FIGURES / "sky.png", dpi=90)


def draw_errors(shifts, covered):
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    real, mocks = figure.subplots(1, 2)
    places = np.arange(len(QUANTITIES))
    for i, (label, sigmas) in enumerate(shifts.items()):
        x = np.broadcast_to(places + 0.22 * (i - 1), sigmas.shape)
        real.plot(x.ravel(), sigmas.ravel(), "o", ms=4, color=SERIES[i], label=label)
    real.axhspan(-1, 1, color=GREY, alpha=0.2, lw=0)
    real.set(title="SDSS and MaNGA galaxies", ylabel="change, in σ", ylim=(-3.5, 5))
    for i, (label, share) in enumerate(covered.items()):
        colour = BLUE if "1σ" in label else ORANGE
        mocks.bar(
            places + 0.2 * (i - 1.5),
            100 * share,
            0.19,
            color=colour,
            alpha=1 - 0.4 * (i // 2),
            label=label,
        )
    for share in (68, 95):
        mocks.axhline(share, color="k", lw=0.8, ls="--")
    mocks.set(
        title="Mocks made with E-MILES",
        ylabel="truths within the error (%)",
        ylim=(0, 125),
        yticks=[0, 25, 50, 75, 100],
    )
    for axes in (real, mocks):
        axes.set_xticks(places, QUANTITIES)
        axes.legend(frameon=False, ncols=2, fontsize=9, loc="upper center")
    figure.savefig(FIGURES / "errors.png", dpi=90)
