import numpy as np
import pandas as pd
import pytest
from astropy.table import Table

import sfhwidgets as sfh


def test_lines_from_a_dict_a_table_or_a_file(mock, tmp_path):
    columns = {"Line": ["Hα", "br-gamma"], "Flux": [20.5, 1.0], "err": [2.0, 0.5]}
    (path := tmp_path / "lines.csv").write_text(
        "Line;Flux;err\r\nHα;20,5;2\r\nBrg;1;0,5\r\n", "utf-16"
    )
    for lines in ({"Ha": (20.5, 2), "Brγ": (1, 0.5)}, pd.DataFrame(columns), Table(columns), path):
        spectrum = sfh.with_lines(mock, lines, unit="1e-14 erg/s/cm2")
        assert spectrum.line.values.tolist() == ["Halpha", "Brgamma"]
        np.testing.assert_allclose(spectrum.line_flux, [20.5e-14, 1e-14])
        np.testing.assert_allclose(spectrum.line_error, [2e-14, 0.5e-14])
    assert "line" not in sfh.with_lines(spectrum, {}).dims


@pytest.mark.parametrize(
    ("lines", "remedy"),
    [
        ({"OIII": (1, 1)}, "Halpha"),
        ({"Ha": (1, 0)}, "positive error"),
        ({"Ha": 1}, "positive error"),
        ({"Ha": (1, 1), "Hα": (1, 1)}, "twice"),
    ],
)
def test_bad_lines_are_refused(mock, lines, remedy):
    with pytest.raises(ValueError, match=remedy):
        sfh.with_lines(mock, lines)


def test_magnitudes_and_janskys_agree():
    one = sfh.spectrum_from_photometry({"sdss2010-r": (23.9, 0.1)}, unit="AB")
    other = sfh.spectrum_from_photometry({"sdss2010-r": (1.0, 0.0921)})
    np.testing.assert_allclose(
        [one.band_flux, one.band_error], [other.band_flux, other.band_error], rtol=1e-3
    )
    with pytest.raises(ValueError, match="speclite"):
        sfh.spectrum_from_photometry({"r": (1, 1)})
