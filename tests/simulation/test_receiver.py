import pytest

from stationd.errors import InputError
from stationd.formats.stream import StreamDecoder
from stationd.gnss.time import SECONDS_PER_WEEK, GpsTime
from stationd.integrity.monitor import Monitor
from stationd.integrity.report import State
from stationd.integrity.settings import MonitorSettings
from stationd.simulation import scripts
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver
from tests.support.streams import next_epochs


def test_no_orbit_jumps_when_the_ephemerides_renew_at_the_end_of_a_week():
    receiver = SimulatedReceiver(start=GpsTime.from_week(2400, SECONDS_PER_WEEK - 40))
    monitor, decoder = Monitor("test", DEFAULT_ECEF_M, MonitorSettings()), StreamDecoder()
    records = decoder.feed(next_epochs(receiver, 80))
    reports = list(filter(None, map(monitor.process, records)))
    assert {report.state for report in reports} == {State.OK}
    assert not set(reports[0].ephemerides) & set(reports[-1].ephemerides)


@pytest.mark.parametrize("script", ["", "start", "start=nan", "east=1,size=2", "east=1e99"])
def test_a_mistyped_script_is_refused_with_an_example(script):
    with pytest.raises(InputError, match="something like start=60"):
        scripts.movement(script)
