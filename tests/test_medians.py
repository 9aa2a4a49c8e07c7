import numpy as np

from sfhwidgets.basics.medians import median_filter


def test_it_matches_medians_taken_one_by_one_however_short_the_array():
    rng = np.random.default_rng(0)
    for length in range(2, 14):
        for size in range(3, 31, 2):
            values = rng.normal(size=length)
            there_and_back = np.r_[values, values[-2:0:-1]]
            places = np.arange(length)[:, None] + np.arange(size) - size // 2
            expected = np.median(there_and_back[places % there_and_back.size], axis=1)
            np.testing.assert_array_equal(median_filter(values, size), expected)
