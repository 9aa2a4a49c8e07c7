import csv
import io
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import sfhwidgets as sfh
from sfhwidgets.reports import tables

REDSHIFTS = [0.02, 0.1, 1.5]


def write(path, redshift, seed):
    mock = sfh.mock_spectrum(windows=[(1500, 8000)], redshift=redshift, seed=seed)
    np.savetxt(path, np.c_[mock.wavelength, mock.flux, mock.error])
    return path


@pytest.fixture
def catalogue(tmp_path):
    rows = [
        f"{write(tmp_path / f'{i}.txt', z, i).name},{z},galaxy {i}" for i, z in enumerate(REDSHIFTS)
    ]
    (tmp_path / "bad.txt").write_text("nothing here")
    rows += ["bad.txt,0.1,=1+1", "absent.txt,0.1,", "0.txt,high,"]
    (path := tmp_path / "list.csv").write_text("\n".join(["Path,z,name", *rows]))
    return path


def many(*arguments, **options):
    return sfh.invert_many(*arguments, **{"workers": 1, "progress": False} | options)


def test_a_saved_posteriors_settings_apply_to_each_row(catalogue, mock, tmp_path):
    settings = {
        "dust": "clouds",
        "error_floor": 0.01,
        "priors": {"alpha": sfh.Prior(sigma=lambda u: u / 6, xi=0.7)},
    }
    sfh.save(sfh.invert(sfh.rebin(mock, 60), "popstar", **settings), like := tmp_path / "like.nc")
    with pytest.warns(sfh.AssumptionWarning, match="3 of 6"):
        results = many(catalogue, like, workers=2)
    for i, z in enumerate(REDSHIFTS):
        direct = sfh.invert(
            sfh.rebin(sfh.read_spectrum(tmp_path / f"{i}.txt", redshift=z), 60),
            "popstar",
            **settings,
        )
        np.testing.assert_allclose(results.alpha[i].dropna("log_age"), direct.alpha, atol=1e-8)
        assert results.total_mass_formed[i].item() == pytest.approx(direct.total_mass_formed.item())
    for reason, failure in zip(
        ("no table", "no file", "'high'"), results.failure.values[3:], strict=True
    ):
        assert reason in failure
    assert results.converged.values.tolist() == [True] * 3 + [False] * 3
    sfh.save(results, tmp_path / "results.nc")
    again = sfh.load(tmp_path / "results.nc")
    assert again.equals(results) and "galaxy 2" in sfh.summary(again)
    table = list(csv.DictReader(io.StringIO(tables.catalogue_csv(again))))
    assert table[3]["name"] == "'=1+1" and float(table[1]["redshift"]) == 0.1


def test_only_unchanged_fits_are_reused(catalogue, tmp_path):
    def run(**options):
        return many(catalogue, checkpoint=tmp_path / "kept", **options)

    first, second = run(), run()
    assert (first.reused, second.reused) == (0, 3) and first.equals(second)
    assert (
        run(dust="screen").reused
        == run(priors={"alpha": sfh.Prior(xi=1.0)}).reused
        == run(foreground_ebv=0.1).reused
        == 0
    )
    stamp = (path := tmp_path / "1.txt").stat()
    os.utime(write(path, 0.1, seed=9), ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    changed = run()
    assert changed.reused == 2 and not changed.alpha[1].equals(first.alpha[1])
    for kept in (tmp_path / "kept").iterdir():
        kept.write_text("{damaged")
    assert run().equals(changed)


def test_a_killed_run_resumes(tmp_path):
    files = [str(write(tmp_path / f"{i}.txt", 0.1, i)) for i in range(12)]
    command = [
        sys.executable,
        "-m",
        "sfhwidgets",
        "invert",
        *files,
        "--redshift",
        "0.1",
        "-o",
        tmp_path / "out.nc",
    ]
    process = subprocess.Popen([*command, "--workers", "1"], stderr=subprocess.DEVNULL)
    kept = tmp_path / "out.nc.checkpoint"
    while process.poll() is None and len(list(kept.glob("*.json"))) < 3:
        time.sleep(0.01)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    finished = len(list(kept.glob("*.json")))
    subprocess.run(command, check=True, capture_output=True)
    results = sfh.load(tmp_path / "out.nc")
    assert 3 <= results.reused == finished < 12 and results.converged.all()


def test_a_cluster_by_client_and_by_address(catalogue):
    from distributed import Client, LocalCluster

    expected = many(catalogue)
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        with Client(cluster) as client:
            assert many(catalogue, workers=None, client=client).equals(expected)
        longer = many(
            [catalogue.parent / "0.txt"] * 20,
            redshift=0.02,
            workers=None,
            client=cluster.scheduler_address,
        )
    assert (longer.total_mass_formed == expected.total_mass_formed[0]).all()


def test_bad_settings_are_refused_before_any_fit(catalogue, bc03):
    for options, remedy in (
        ({"dust": "lmc"}, "calzetti"),
        ({"redshfit": 1}, "no option"),
        ({"basis": bc03.isel(metallicity=[3, 4])}, "save it"),
        ({"priors": {"alpha": sfh.Prior(mean=np.sin)}}, "like="),
    ):
        with pytest.raises(ValueError, match=remedy):
            many(catalogue, **options)
    assert "above -1" in many([catalogue.parent / "0.txt"], redshift=np.nan).failure.item()
    with pytest.raises(ValueError, match="nothing to fit"):
        many([])


def test_a_spreadsheets_catalogue_and_a_blank_redshift(catalogue):
    catalogue.write_text("File;Redshift;Distance\r\n0.txt;0,02;1.200,5\r\n1.txt;;\r\n", "utf-16")
    results = many(catalogue)
    assert (
        '"distance_mpc": 1200.5' in results.read_options[0].item() and results.redshift[0] == 0.02
    )
    assert "redshift" in results.failure[1].item()
