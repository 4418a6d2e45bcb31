import numpy as np

from fadsopt.placement.bound.certificate import _cover, _greatest_sum
from fadsopt.placement.region.limits import Limits
from fadsopt.placement.search.space import DesignSpace


def test_the_ceiling_finds_a_peak_between_samples_and_the_discs_tighten_it():
    def gain(points):
        return 1 + np.exp(-np.sum((points - [0.613, -0.287]) ** 2, axis=1) / 0.1**2)

    loose, tight = (DesignSpace(Limits(2.0, spacing), ("sensor",) * 3) for spacing in (0.0, 0.2))
    assert 6 <= _greatest_sum(_cover(loose, gain, 3), 3, 0.0, loose.limits) < 6.01
    # One port on the peak and two at the spacing from it are feasible, so no bound may be lower.
    assert (
        3 + 1 + 2 * np.exp(-4) <= _greatest_sum(_cover(tight, gain, 3), 3, 0.2, tight.limits) < 5.1
    )
