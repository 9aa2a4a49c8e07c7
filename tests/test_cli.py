import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import sfhwidgets as sfh
from sfhwidgets.cli import main
from sfhwidgets.commands import launch


def test_ngc7714(real, tmp_path, capsys):
    out = tmp_path / "out.nc"
    assert (
        main(
            [
                "invert",
                str(real / "galaxies/ngc7714.fits"),
                "--redshift",
                "0.00933",
                "--snr",
                "25",
                "-o",
                str(out),
            ]
        )
        == 0
    )
    printed, fit = capsys.readouterr().out, sfh.load(out)
    assert fit.converged and f"χ²ν {fit.chi2_reduced.item():.2f}" in printed
    assert (
        f"M☉, log {np.log10(fit.total_mass_formed.item()):.1f}"[:-1] in printed
        and "M☉/yr" in printed
    )


def test_flags_reach_the_fit_and_like_repeats_them(tmp_path):
    first, second, table = (str(tmp_path / name) for name in ("1.nc", "2.nc", "history.csv"))
    flags = "--dust screen --curve F99 --basis popstar --rebin 100 --sigma 1 --xi 0.8"
    flags += " --error-floor 0.02 --clip 4"
    assert main(["invert", "manga-blue", *flags.split(), "-o", first, "--table", table]) == 0
    direct = sfh.invert(
        sfh.rebin(sfh.load_example("manga-blue"), 100), "popstar", dust="screen", curve="F99",
        priors={"alpha": sfh.Prior(sigma=1, xi=0.8)}, error_floor=0.02, clip=4,
    )  # fmt: skip
    assert main(["invert", "manga-blue", "--like", first, "-o", second]) == 0
    for path in (first, second):
        np.testing.assert_allclose(sfh.load(path).alpha, direct.alpha, atol=1e-9)
    np.testing.assert_allclose(pd.read_csv(table)["sfr [Msun/yr]"], direct.sfr, rtol=1e-6)


@pytest.mark.parametrize(
    "arguments",
    [
        "invert absent.fits", "invert manga-old --dust lmc", "invert manga-old --redshift nan",
        "invert manga-old --xi 0", "invert manga-old -o absent/out.nc", "invert a.txt b.txt",
        "invert a.txt -o a.txt", "app absent.fits",
    ],
)  # fmt: skip
def test_a_refusal_is_one_line(arguments, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(arguments.split()) == 1
    assert capsys.readouterr().err.splitlines()[-1].strip().startswith("sfhwidgets: ")
    assert not list(tmp_path.iterdir())


def test_a_bad_flag_is_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["invert", "a.txt", "--snr", "high"])
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_notebooks_are_copied_but_never_overwritten(tmp_path):
    assert {launch.APP, launch.TOUR} <= {path.name for path in launch.copy_notebooks(tmp_path)}
    (tmp_path / launch.TOUR).write_text("my edits")
    (tmp_path / launch.APP).unlink()
    assert launch.copy_notebooks(tmp_path) == [tmp_path / launch.APP]
    assert (tmp_path / launch.TOUR).read_text() == "my edits"


def test_fitting_loads_no_widgets_or_plotting():
    script = (
        "import sys, sfhwidgets as sfh; assert 'scipy' not in sys.modules;"
        "sfh.invert(sfh.load_example('manga-blue'));"
        "assert not {'ipywidgets', 'bqplot', 'matplotlib', 'specutils'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-Wignore", "-c", script], check=True)
