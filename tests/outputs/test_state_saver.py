"""How often the saved state is written."""

from itertools import pairwise
from types import SimpleNamespace

from stationd.formats.stream import StreamDecoder
from stationd.integrity.monitor import Monitor
from stationd.integrity.settings import MonitorSettings
from stationd.outputs.state_saver import StateSaver
from stationd.simulation.receiver import DEFAULT_ECEF_M, SimulatedReceiver
from stationd.simulation.surroundings import Reflection


def test_the_first_exclusion_is_saved_at_once_and_a_stream_of_them_ever_more_seldom():
    receiver, decoder, saved_s = SimulatedReceiver(), StreamDecoder(), []
    monitor, reflected = Monitor("test", DEFAULT_ECEF_M, MonitorSettings()), receiver.high_satellites()[0]
    receiver.mishaps = [Reflection(reflected, start_s, start_s + 5, 40) for start_s in range(100, 1000, 50)]
    saver = StateSaver(lambda full: saved_s.append(second), SimpleNamespace(use=lambda work: None))
    states = []
    for second in range(1000):  # noqa: B007 (the saver's export reads it)
        for report in filter(None, map(monitor.process, decoder.feed(receiver.next_epoch()))):
            saver.on_report(report)
            states.append(report.state)
    assert sum(one is not other for one, other in pairwise(states[500:])) >= 19
    assert 100 in saved_s and len([each for each in saved_s if each >= 500]) <= 3
