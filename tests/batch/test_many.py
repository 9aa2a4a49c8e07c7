import csv
import io
import os

import numpy as np
import pytest
from astropy import units as u
from astropy.table import Table

import sfhwidgets as sfh
from sfhwidgets.batch.catalogue import entries
from sfhwidgets.files.tables import main_table
from sfhwidgets.files.text_tables import as_csv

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
        results = many(catalogue, like)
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
    table = list(csv.DictReader(io.StringIO(as_csv(main_table(again)))))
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


@pytest.mark.parametrize(
    ("text", "options", "ignored"),
    [
        ("path,z_spec,z_phot\na.txt,0.05,0.3\n", {"redshift": 0.05}, "z_phot"),
        ("# path redshift\na.txt 0.05\n", {"redshift": 0.05}, None),
        ('file  cz  RA\n"a.txt"  2997.92458  10.5\n', {"redshift": 0.01}, "RA"),
        (
            "path,z,ebv_mw,distance (kpc),ebv\na.txt,auto,0.3,780,1\n",
            {"redshift": "auto", "foreground_ebv": 0.3, "distance_mpc": 0.78},
            "ebv",
        ),
        ("path,Z,z\na.txt,0.02,0.05\n", {"redshift": 0.05}, "Z"),
        ("path,r,i,z,Z_helio\na.txt,17,17,16.5,0.05\n", {"redshift": 0.05}, "r, i, z"),
        ("path,z (helio)\na.txt,0.05\n", {"redshift": 0.05}, None),
        ("path,dist_pc\na.txt,850\n", {"distance_mpc": 0.00085}, None),
    ],
)
def test_the_columns_of_a_catalogue(tmp_path, text, options, ignored):
    (path := tmp_path / "list").write_text(text)
    (entry,), notices = entries(path, {})
    assert entry.path == str(tmp_path / "a.txt") and entry.options == pytest.approx(options)
    assert [n.split(" are ")[0] for n in notices] == ([f"The columns {ignored}"] if ignored else [])


def test_a_cell_with_a_line_break(tmp_path):
    (path := tmp_path / "list.csv").write_text(
        'path,name,z\na.txt,"two\nlines",0.05\nb.txt,"b",0.1\n'
    )
    assert [entry.options for entry in entries(path, {})[0]] == [
        {"name": "two lines", "redshift": 0.05},
        {"name": "b", "redshift": 0.1},
    ]


def test_a_catalogue_in_fits_with_units(tmp_path):
    table = Table({"FILE": ["a.txt"], "Z": [0.1], "DISTANCE": [2] * u.Gpc})
    table.write(tmp_path / "list.fits")
    for source in (table, tmp_path / "list.fits"):
        assert entries(source, {})[0][0].options == {"redshift": 0.1, "distance_mpc": 2000}


@pytest.mark.parametrize(
    ("name", "code_page"),
    [
        ("Галактика", "cp1251"),
        ("銀河のスペクトル", "cp932"),
        ("仙女座星系", "gbk"),
        ("Néel", "cp1252"),
    ],
)
def test_names_in_old_code_pages(tmp_path, name, code_page):
    (tmp_path / f"{name}.txt").touch()
    (path := tmp_path / "list.csv").write_text(f"path,name\n{name}.txt,{name}\n", code_page)
    assert entries(path, {})[0][0].options == {"name": name}


def test_a_row_is_never_fitted_at_z_0_in_silence(catalogue):
    catalogue.write_text("path,z\n0.txt,0.02\n0.txt\n")
    assert "redshift" in many(catalogue).failure[1].item()
    catalogue.write_text("path,zz\n0.txt,0.02\n")
    with pytest.warns(sfh.AssumptionWarning, match=r"zz are ignored|fitted at z = 0"):
        results = many(catalogue)
    assert results.flag_codes.item().startswith("redshift")
    assert "fitted at z = 0" in sfh.summary(results)
