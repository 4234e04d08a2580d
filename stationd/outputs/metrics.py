"""Prometheus metrics, drawn from the latest snapshot, so that a satellite that has set leaves no series."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from stationd import __version__
from stationd.alarms.kinds import AlarmKind
from stationd.gnss.satellites import SATELLITE_NAMES
from stationd.integrity.report import Antenna, EpochReport, Reason, State, Status
from stationd.outputs.documents import neighbour_document
from stationd.outputs.history.points import AXES
from stationd.outputs.snapshot import RefusalReason, Snapshot

_PIECE_SERIES = 25  # a few tenths of a millisecond's work


class _Batch(list[Metric], Collector):
    def collect(self) -> list[Metric]:
        return self


def render_metrics(snapshot: Snapshot) -> Iterator[bytes]:
    """In pieces, between which the caller can let an epoch go first."""
    batch = _Batch()
    for family in _families(snapshot):
        batch.append(family)
        if sum(len(each.samples) + 1 for each in batch) >= _PIECE_SERIES:
            yield generate_latest(batch)
            batch.clear()
    yield generate_latest(batch)


def _families(snapshot: Snapshot) -> Iterator[Metric]:
    yield from _station(snapshot)
    if (report := snapshot.report) and not snapshot.stale:
        yield from _epoch(report)
        if report.antenna:
            yield from _antenna(report.antenna)
        if report.neighbour:
            yield from _neighbour(neighbour_document(report.neighbour, report.epoch.time.seconds))


def _metric(
    name: str, text: str, values: Mapping[str, float | None] | float | None, label: str = ""
) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"stationd_{name}", text, labels=[label] if label else [])
    for key, value in values.items() if isinstance(values, Mapping) else [("", values)]:
        if value is not None and math.isfinite(value):
            family.add_metric([key] if label else [], value)
    return family


def _station(snapshot: Snapshot) -> Iterator[Metric]:
    link, causes = snapshot.link, [alarm.cause for alarm in snapshot.open_alarms]
    kinds = {cause.kind for cause in causes}
    yield _metric("station_info", "The station's name.", {snapshot.station: 1}, "name")
    yield _metric(
        "state", "1 for the present verdict.", {each: each is snapshot.state for each in State}, "state"
    )
    yield _metric("epochs_total", "Epochs received.", snapshot.epochs_total)
    yield _metric(
        "last_epoch_timestamp_seconds", "Host time of the last epoch.", snapshot.last_epoch_timestamp_s or 0
    )
    yield _metric(
        "alarm_active", "1 while an alarm is open.", {kind: kind in kinds for kind in AlarmKind}, "kind"
    )
    yield _metric("build_info", "The release of stationd.", {__version__: 1}, "version")
    opened = GaugeMetricFamily(
        "stationd_alarms_open", "Open alarms, only while there are any.", labels=["kind", "severity"]
    )
    for labels, count in Counter((each.cause.kind, each.severity) for each in snapshot.open_alarms).items():
        opened.add_metric(labels, count)
    yield opened
    chosen = GaugeMetricFamily(
        "stationd_alarm_severity_info", "The kinds in [alarms.severity].", labels=["kind", "severity"]
    )
    for labels in snapshot.severities.items():
        chosen.add_metric(labels, 1)
    yield chosen
    faults = {
        each.satellite: 1 for each in causes if each.satellite and each.kind is AlarmKind.SATELLITE_FAULT
    }
    yield _metric("satellite_fault", "1 while satellite_fault is open.", faults, "satellite")
    yield _metric("receiver_connected", "1 while the source is open.", link.connected)
    yield _metric("receiver_bytes_total", "Bytes received.", link.bytes_total)
    yield _metric("receiver_frames_total", "Sound frames.", link.frames_total)
    yield _metric(
        "receiver_damaged_frames_total", "Frames that failed their check.", link.damaged_frames_total
    )
    yield _metric(
        "receiver_unsupported_frames_total",
        "Navigation frames of kinds that are not read.",
        link.unsupported_frames_total,
    )
    yield _metric("receiver_missed_epochs_total", "Epochs missing from short gaps.", link.missed_epochs_total)
    yield _metric("receiver_connections_total", "Times the source was opened.", link.connections_total)
    yield _metric("receiver_utilisation_ratio", "Load of a UART.", link.utilisation_ratio)
    yield _metric(
        "receiver_transmit_buffer_ratio",
        "How full the receiver's buffer for this port is.",
        link.transmit_buffer_ratio,
    )
    yield _metric(
        "receiver_message_missing",
        "1 while this wanted message does not arrive.",
        dict.fromkeys(link.missing_messages, 1),
        "message",
    )
    yield _metric(
        "receiver_warning",
        "1 while the status has a warning about the receiver on this topic.",
        {note.topic: 1 for note in link.notes if note.warning},
        "topic",
    )
    yield _metric(
        "storage_failing", "1 while the disk cannot be written.", snapshot.storage_problem is not None
    )
    yield _metric("epoch_age_seconds", "Time since the last epoch.", snapshot.report_age_s)
    yield _metric(
        "output_failing", "1 while this output fails.", dict.fromkeys(snapshot.output_problems, 1), "output"
    )
    yield _metric("silenced", "1 while notifications are held back.", bool(snapshot.silences))
    for name in ("pending", "set_aside", "delivered_total", "failures_total", "dropped_total"):
        values = {each.name: getattr(each, name) for each in snapshot.destinations}
        yield _metric(
            f"notifications_{name}", f"Notifications: {name.removesuffix('_total')}.", values, "destination"
        )
    if neighbour := snapshot.neighbour_link:
        yield _metric("neighbour_connected", "1 while the neighbour's source is open.", neighbour.connected)
    if corrections := snapshot.corrections:
        yield _metric(
            "corrections_withheld", "1 while observations are held back.", bool(corrections.withheld_reason)
        )
        yield _metric("corrections_clients", "Connected rovers.", corrections.clients)
        yield _metric(
            "corrections_dropped_clients_total", "Stalled rovers dropped.", corrections.dropped_clients_total
        )
        refusals = {each.value: corrections.refusals_total.get(each, 0) for each in RefusalReason}
        yield _metric("corrections_refusals_total", "Rovers refused.", refusals, "reason")
        yield _metric("corrections_epochs_sent_total", "Epochs sent.", corrections.epochs_sent_total)
        yield _metric(
            "corrections_epochs_withheld_total", "Epochs held back.", corrections.epochs_withheld_total
        )
        yield _metric(
            "corrections_push_connected", "1 while pushing to every caster.", corrections.push_connected
        )
        connected = {each.name: each.connected for each in corrections.pushes}
        yield _metric("corrections_caster_connected", "1 while pushing to this caster.", connected, "caster")
        problems = {f"{each.name}: {each.problem}": 1 for each in corrections.pushes if each.problem}
        yield _metric("corrections_push_problem", "1 while a push fails, with the cause.", problems, "cause")


def _epoch(report: EpochReport) -> Iterator[Metric]:
    table = report.satellites
    names = [SATELLITE_NAMES[satellite] for satellite in table.satellite.tolist()]
    statuses = [Reason(reason).status for reason in table.reason.tolist()]
    yield _metric(
        "satellites", "Tracked satellites.", {each: statuses.count(each) for each in Status}, "status"
    )
    for name, text, values in (
        ("excluded", "1 while our checks exclude it.", [status is Status.EXCLUDED for status in statuses]),
        ("used", "1 while it is checked and sound.", [status is Status.USED for status in statuses]),
        ("residual_meters", "Range residual at the surveyed position.", table.residual_m.tolist()),
        ("detectable_bias_meters", "Smallest code bias surely caught.", table.detectable_bias_m.tolist()),
        ("elevation_degrees", "Elevation.", table.elevation_deg.tolist()),
        ("cn0_dbhz", "Carrier to noise density.", table.cn0_dbhz.tolist()),
    ):
        yield _metric(f"satellite_{name}", text, dict(zip(names, values, strict=True)), "satellite")
    left_out = GaugeMetricFamily(
        "stationd_signal_left_out",
        "1 while a signal of a used satellite is kept from rovers.",
        labels=["satellite", "signal", "reason"],
    )
    for name, code, reason in report.signals_left_out():
        left_out.add_metric([name, code, reason.name.lower()], 1)
    yield left_out
    test = report.assessment.test
    yield _metric("test_statistic", "Free-position statistic.", test.statistic if test else None)
    yield _metric("test_threshold", "Its threshold.", test.threshold if test else None)
    offsets = dict(zip(AXES, report.assessment.offset_enu_m or (), strict=False))
    yield _metric("position_offset_meters", "Estimated less surveyed position.", offsets, "axis")
    yield _metric(
        "horizontal_protection_meters",
        "Horizontal protection level.",
        report.assessment.horizontal_protection_m,
    )
    yield _metric(
        "vertical_protection_meters", "Vertical protection level.", report.assessment.vertical_protection_m
    )
    yield _metric("cn0_drop_db", "Common fall of signal strength.", report.cn0_drop_db)


def _antenna(antenna: Antenna) -> Iterator[Metric]:
    for name, text, values_m in (
        ("offset", "The running estimate less the coordinates.", antenna.position.enu_m),
        ("sigma", "Its standard deviation.", antenna.position.sigma_enu_m),
        ("displacement", "From the antenna's usual place; 0 while it is there.", antenna.displacement_enu_m),
    ):
        yield _metric(
            f"antenna_{name}_meters", text, dict(zip(AXES, values_m.round(3).tolist(), strict=True)), "axis"
        )
    yield _metric(
        "antenna_detectable_meters",
        "Smallest horizontal movement that would be seen.",
        antenna.detectable_m(),
        "kind",
    )


def _neighbour(document: Mapping[str, Any]) -> Iterator[Metric]:
    for name, key, text in (
        ("distance_meters", "distance_m", "Length of the baseline."),
        ("age_seconds", "age_s", "Of the last comparison, behind our last epoch."),
        ("satellites", "satellites", "Sound at both stations; 0 while nothing is compared."),
        ("detectable_meters", "detectable_m", "Smallest change of the baseline that would be seen."),
    ):
        yield _metric(f"neighbour_{name}", text, document[key])
    for name, text in (
        ("offset", "Our antenna in the neighbour's datum, less the coordinates."),
        ("sigma", "Its standard deviation."),
        ("change", "The baseline less its usual value, noise included."),
        ("displacement", "The same once it is beyond doubt, else 0."),
    ):
        values_m = dict(zip(AXES, document[f"{name}_enu_m"] or (), strict=False))
        yield _metric(f"neighbour_{name}_meters", text, values_m, "axis")
