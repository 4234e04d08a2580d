"""Real pairs, against RTKLIB. tests/benchmarks/neighbour.py takes the whole of each."""

import numpy as np

from stationd.gnss.geodesy import Site
from tests.benchmarks.neighbour import rtklib, survey
from tests.support.monitoring import records_of
from tests.support.pairs import first_time


def test_half_an_hour_agrees_with_rtklibs_four_hours(tmp_path):
    name = "rtkbase-rover"
    peer_m, result = rtklib(name, tmp_path, "off"), survey(name, first_time(records_of(name)) + 3600, 1800)
    east_m, north_m, up_m = Site.at(peer_m).to_enu @ (result.ecef_m - peer_m)
    assert result.fixed and np.hypot(east_m, north_m) < 0.01 and abs(up_m) < 0.05
