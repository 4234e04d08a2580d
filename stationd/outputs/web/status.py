"""The snapshot as the status route's JSON."""

from dataclasses import asdict

from stationd import __version__
from stationd.config.settings import Settings
from stationd.outputs.documents import alarm_document, epoch_document, station_document
from stationd.outputs.snapshot import Snapshot
from stationd.storage.database import Document


def status_document(snapshot: Snapshot, settings: Settings) -> Document:
    return {
        "station": snapshot.station,
        "version": __version__,
        "state": snapshot.state,
        "reason": snapshot.reason,
        "stale": snapshot.stale,
        "epoch_age_s": snapshot.report_age_s,
        "epochs_total": snapshot.epochs_total,
        "site": station_document(settings, snapshot.report),
        "epoch": snapshot.report and epoch_document(snapshot.report),
        "alarms": [alarm_document(alarm, settings.corrections) for alarm in snapshot.open_alarms],
        "link": asdict(snapshot.link),
        "neighbour_link": snapshot.neighbour_link and asdict(snapshot.neighbour_link),
        "destinations": [asdict(each) for each in snapshot.destinations],
        "storage_problem": snapshot.storage_problem,
        "output_problems": snapshot.output_problems,
        "silences": [asdict(each) for each in snapshot.silences],
        "corrections": snapshot.corrections and asdict(snapshot.corrections),
    }
