import pytest
from astropy.cosmology import Planck18

from sfhwidgets.basics import cosmology


@pytest.mark.parametrize("redshift", [1e-5, 0.02, 0.3, 1, 3.5, 10, 30])
def test_distances_and_ages_are_astropys(redshift):
    distance, age = Planck18.luminosity_distance(redshift), Planck18.age(redshift)
    assert cosmology.luminosity_distance(redshift) == pytest.approx(distance.value, rel=1e-9)
    assert cosmology.age(redshift) == pytest.approx(age.to_value("yr"), rel=1e-7)
