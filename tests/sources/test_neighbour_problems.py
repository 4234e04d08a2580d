"""What is said of a neighbour's stream names its own settings and files."""

import asyncio
from contextlib import closing

from stationd.cli.neighbour_recordings import NeighbourRecordings
from stationd.config.settings import NeighbourSettings, Settings
from stationd.formats.ubx.identities import RXM_SFRBX
from stationd.integrity.neighbour.comparer import Comparer
from stationd.integrity.settings import MonitorSettings
from stationd.simulation.receiver import SimulatedReceiver
from stationd.sources.files import Replay
from stationd.sources.neighbour_feed import NeighbourFeed
from tests.support.bases import base_epochs
from tests.support.packing import zipped
from tests.support.servers import Relay
from tests.support.streams import with_payloads


def problem_after(data, **settings):
    async def listen(feed):
        task = asyncio.create_task(feed.run())
        async with asyncio.timeout(60):
            while feed.connection.totals.size_bytes < len(data):
                await asyncio.sleep(0.01)
        problem = feed.problem
        task.cancel()
        return problem

    with closing(Relay([data])) as relay:
        settings = NeighbourSettings(source=relay.source, **settings)
        return asyncio.run(listen(NeighbourFeed(settings, Comparer(MonitorSettings(), None))))


def test_it_needs_no_ephemerides_of_its_own():
    ranges = with_payloads(b"".join(raw for raw, _, _ in base_epochs()), RXM_SFRBX, lambda _: None)
    assert problem_after(ranges) is None


def test_a_wrong_station_number_names_the_neighbours_setting():
    rtcm = b"".join(ranges for _, ranges, _ in base_epochs())
    assert "correct neighbour.station_id" in problem_after(rtcm, station_id=7)


def test_a_note_leaves_a_files_name_as_it_is(tmp_path):
    (path := tmp_path / "receiver.zip").write_bytes(zipped([SimulatedReceiver().next_epoch(), b"Dear user"]))
    recordings = NeighbourRecordings(
        [path], None, Settings(), Replay([path]), Comparer(MonitorSettings(), None)
    )
    assert str(path) in recordings.notes[0]
