import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table

import sfhwidgets as sfh
from sfhwidgets.model.curves import milky_way
from sfhwidgets.spectra.dust_map import MAP_SCALE, Position, map_value
from sfhwidgets.spectra.readers.sightlines import position_in
from sfhwidgets.spectra.readers.table import Keywords

PLACE = {"RA": 105.49, "DEC": 56.67}
EBV = pytest.approx(0.86 * 0.0514, abs=0.003)  # DESI's, from the map at its full resolution
SOUTH = SkyCoord("12h19m17.6s", "-00d23m55.6s")


@pytest.fixture
def read(columns):
    def read(keywords=PLACE, **options):
        table = Table(columns, names=("wavelength", "flux", "error"), meta=keywords)
        return sfh.read_spectrum(fits.table_to_hdu(table), redshift=0.05, **options)

    return read


def test_the_scale_gives_the_extinctions_that_schlafly_and_finkbeiner_measured():
    ugriz = np.array([3586.8, 4716.7, 6165.1, 7475.9, 8922.9])
    measured = [4.239, 3.303, 2.285, 1.698, 1.263]
    np.testing.assert_allclose(MAP_SCALE * milky_way(ugriz), measured, rtol=0.06)


def test_the_map_agrees_with_what_surveys_quote(real):
    desi = fits.getdata(next(real.glob("surveys/coadd*")))[0]
    manga = fits.getheader(real / "surveys/manga_onedspec.fits")
    plate = fits.getheader(real / "surveys/spec-4055-55359-0006.fits")
    for ra, dec, quoted in (
        (desi["TARGET_RA"], desi["TARGET_DEC"], desi["EBV"]),
        (manga["OBJRA"], manga["OBJDEC"], manga["EBVGAL"]),
        (plate["RADEG"], plate["DECDEG"], plate["REDDEN03"] / 2.751),
    ):
        assert map_value(Position(ra, dec)) == pytest.approx(quoted, abs=0.01)


def test_the_map_has_no_seam():
    assert map_value(Position(0, 20)) == map_value(Position(360, 20))
    assert map_value(Position(10, -90)) == pytest.approx(map_value(Position(200, -90)))


def test_real_files_give_their_objects_place(real):
    for name, said in {
        "surveys/spec-0266-51602-0001.fits": "RA 146.71°, Dec -1.04°",  # not the plate's
        "surveys/spec-4055-55359-0006.fits": "0.103, from the file",  # 0.86 × 0.2745 / 2.285
        "surveys/G12_Y2_009_044.fit": "RA 185.72°, Dec +1.24°",
        "surveys/1D-c0022498-344732.fits": "RA 5.71°, Dec -34.79°",
        "surveys/manga_onedspec.fits": "since they are in the rest frame",
        "instruments/nirspec-x1d.fits": "RA 110.84°, Dec -73.44°",
        "galaxies/IZW18_isis.fits": "RA 143.51°, Dec +55.24°",
    }.items():
        assert said in sfh.read_spectrum(real / name).notices


@pytest.mark.parametrize(
    "keywords",
    [
        {"RA": "12:19:17.6", "DEC": "-00:23:55.6"},
        {"OBJCTRA": "12 19 17.6", "OBJCTDEC": "−0 23 55.6"},
        {"ra": "12h19m17.6s", "dec": "-0°23′55.6″"},
        {"ra": "184d49m24s", "dec": "-0.39878 deg"},
        {"ra": SOUTH.ra.to(u.hourangle), "dec": SOUTH.dec.to(u.rad)},
        {"SRCRA": 0.0, "SRCDEC": 0.0, "TARG_RA": 184.8233, "TARG_DEC": -0.3988},
        {"RA": SOUTH.fk4.ra.deg, "DEC": SOUTH.fk4.dec.deg, "EQUINOX": 1950.0},
    ],
)
def test_ways_to_write_a_position(keywords):
    assert position_in(Keywords(keywords)) == pytest.approx((SOUTH.ra.deg, SOUTH.dec.deg), abs=1e-3)


def test_other_places_for_a_position(columns, tmp_path):
    header = "RA = 07:01:57.6  Dec = +56:40:12\nwavelength flux error"
    np.savetxt(tmp_path / "a.txt", np.transpose(columns), header=header)
    table = Table(columns, names=("wavelength", "flux", "error"))
    in_hours = fits.table_to_hdu(table)
    in_hours.header.update(RA=(105.49 / 15, "[hours]"), DEC=56.67)
    table["ra"], table["dec"] = PLACE.values()
    for source in (tmp_path / "a.txt", in_hours, table):
        assert sfh.read_spectrum(source, redshift=0.05).foreground_ebv == EBV


@pytest.mark.parametrize(
    "place", [(0, 0), ("00:00:00", "+00:00:00"), (-999, -999), (10, 99), ("INDEF", "N/A"), (10, "")]
)
def test_a_placeholder_is_no_position(read, place):
    spectrum = read(dict(zip(PLACE, place, strict=True)))
    assert spectrum.foreground_ebv == 0 and spectrum.notices == read({}).notices


@pytest.mark.parametrize(
    ("said", "is_corrected"),
    [
        ({"DEREDDEN": "E(B-V)=0.05 R=3.1"}, True),
        ({"DEREDDEN": False}, False),
        ({"HISTORY": "Corrected for Galactic extinction"}, True),
        ({"COMMENT": "De-reddened with CCM, not shifted"}, True),
        ({"COMMENT": "Not corrected for Galactic extinction"}, False),
        ({"COMMENT": "Fluxes must be dereddened"}, False),
        ({"HISTORY": "Corrected for atmospheric extinction"}, False),
        ({"RESTFRAME": True}, True),
    ],
)
@pytest.mark.filterwarnings("ignore:Keyword name")
def test_nothing_is_corrected_twice(read, said, is_corrected):
    spectrum = read(PLACE | said)
    assert spectrum.foreground_ebv == (0 if is_corrected else EBV)
    assert ("taken to be corrected" in spectrum.notices) == is_corrected


def test_where_the_map_is_wrong(read):
    plane = SkyCoord(l=60, b=-3, unit="deg", frame="galactic").icrs
    spectrum = read({"RA": plane.ra.deg, "DEC": plane.dec.deg})
    assert spectrum.foreground_ebv == 0 and "3.0° from the Galactic plane" in spectrum.notices
    for near in (read(distance_mpc=0.001), sfh.read_spectrum(read(), distance_mpc=0.001)):
        assert near.foreground_ebv == 0 and "behind it" in near.notices
        assert "is taken as" not in near.notices
    doradus = read({"RA": 84.68, "DEC": -69.1, "EBVGAL": 9.0})
    assert 0.05 < doradus.foreground_ebv < 0.08 and "the LMC" in doradus.notices


def test_a_given_value_replaces_the_maps(read):
    banded = sfh.with_photometry(read(), {"sdss2010-g": (17.9, 0.03)}, unit="AB")
    both = sfh.with_lines(banded, {"Halpha": (2e-15, 2e-16)})
    assert "bands are taken as observed" in both.notices and "lines are taken as" in both.notices
    for ebv in (0, 0.2):
        for spectrum in (read(foreground_ebv=ebv), sfh.read_spectrum(both, foreground_ebv=ebv)):
            assert (spectrum.foreground_ebv, spectrum.foreground_source) == (ebv, "stated")
            assert "Milky Way" not in spectrum.notices
    assert both.foreground_source == "map"


def test_older_fits_repeat_without_the_map(read, tmp_path):
    sfh.save(sfh.read_spectrum(sfh.rebin(read(), 100), redshift=0.05), tmp_path / "a.nc")
    mapped = sfh.read_spectrum(tmp_path / "a.nc")
    old = sfh.invert(mapped, defaults=5)
    bare = sfh.invert(sfh.read_spectrum(sfh.rebin(read({}), 100), redshift=0.05), defaults=5)
    np.testing.assert_array_equal(old.sfr, bare.sfr)
    assert old.foreground_ebv == 0 and "do not use the dust map" in old.notices
    given = sfh.read_spectrum(mapped, foreground_ebv=mapped.foreground_ebv)
    assert sfh.invert(given, **sfh.fit_settings(old)).foreground_ebv == EBV
    new = sfh.invert(mapped)
    assert (new.foreground_ebv, new.foreground_source) == (EBV, "map")
