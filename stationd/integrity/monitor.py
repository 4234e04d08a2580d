"""Composes the checks: records in, a report for each epoch and changes of alarms out."""

import math
from typing import Any

import numpy as np

from stationd.alarms.book import AlarmBook
from stationd.alarms.confirmation import Confirmation, Suspicion
from stationd.alarms.kinds import AlarmKind, Cause, Moment
from stationd.gnss.arrays import Flags
from stationd.gnss.earth import Ecef, is_near_surface
from stationd.gnss.geodesy import Site
from stationd.gnss.records import Epoch, ReceiverStatus, Record, StationPosition
from stationd.integrity import saved_state
from stationd.integrity.checks import coverage
from stationd.integrity.checks.interference import InterferenceWatch
from stationd.integrity.decide.classic import check_classic
from stationd.integrity.decide.findings import Findings, Quarantine
from stationd.integrity.decide.surveyed import SurveyedMethod
from stationd.integrity.decide.verdict import assess, state_and_reason
from stationd.integrity.estimate.statistics import Decision
from stationd.integrity.measure.ephemerides import LONGEST_VALIDITY_S, EphemerisStore
from stationd.integrity.measure.error_model import ErrorModel
from stationd.integrity.measure.sky import Sky, SkyModel
from stationd.integrity.report import EpochReport, Reason, SatelliteTable
from stationd.integrity.saved_state import SavedState
from stationd.integrity.settings import MonitorSettings

_WORSE_THAN_UNMONITORED = (Cause(AlarmKind.POSITION_MISMATCH), Cause(AlarmKind.UNRESOLVED_FAULT))
_NOWHERE_M = (6_378_137.0, 0.0, 0.0)  # stands in until a position is known; nothing is checked there
_SAME_PLACE_M = 0.01
_LONGEST_INTERVAL_S = 60.0
_TRUSTED_EXCLUSIONS_S = 600.0
_TRUSTED_IONOSPHERE_S = 86_400.0


class Monitor:
    def __init__(self, station: str, ecef_m: Ecef | None, settings: MonitorSettings) -> None:
        self.alarms = AlarmBook(station)
        self._settings = settings
        self._configured_m = ecef_m
        self._broadcast_m: Ecef | None = None
        self._store = EphemerisStore()
        self._interference = InterferenceWatch()
        self._confirmation = Confirmation(self.alarms)
        self._saved: SavedState | None = None
        self._time_s: float | None = None
        self._interval_s = 1.0
        self._ever_monitored = False
        self._start_at(ecef_m)

    def process(self, record: Record) -> EpochReport | None:
        if isinstance(record, Epoch):
            return self._check(record)
        if isinstance(record, ReceiverStatus):
            self._interference.add(record)
        elif isinstance(record, StationPosition):
            self._locate(record)
        else:
            self._store.add(record)
        return None

    def reconfigure(self, settings: MonitorSettings) -> None:
        self._settings = settings

    def clear_antenna_moved(self) -> None:
        """The operator accepts the antenna where it is; the alarm resolves with the next epochs."""
        self._surveyed.diagnosis.displacement_enu_m = np.zeros(3)
        if self._saved:
            self._saved.displacement_enu_m = (0.0, 0.0, 0.0)

    def export_state(self, with_ephemerides: bool = True) -> dict[str, Any]:
        east_m, north_m, up_m = self._surveyed.diagnosis.displacement_enu_m.tolist()
        time_s = self._time_s or 0.0
        state = self._saved or SavedState(
            version=saved_state.VERSION,
            time_s=time_s,
            ecef_m=self._ecef_m or _NOWHERE_M,
            ephemerides=[
                each
                for each in self._store.everything()
                if with_ephemerides and time_s - each.orbit_time.seconds < LONGEST_VALIDITY_S
            ],
            ionospheres=list(self._store.ionospheres.values()),
            excluded={
                key: Reason(value) for key, value in enumerate(self._quarantine.reason.tolist()) if value
            },
            biases=self._surveyed.carrier.biases,
            displacement_enu_m=(east_m, north_m, up_m),
        )
        return saved_state.write(state)

    def restore_state(self, document: dict[str, Any]) -> None:
        """It takes effect at the first epoch, whose time says how much of it still holds."""
        self._saved = saved_state.read(document)

    def _start_at(self, ecef_m: Ecef | None) -> None:
        self._ecef_m = ecef_m
        self._model = SkyModel(Site.at(ecef_m or _NOWHERE_M), self._store)
        self._errors = ErrorModel(self._store)
        self._quarantine = Quarantine()
        self._surveyed = SurveyedMethod(self._errors, self._quarantine)

    def _locate(self, position: StationPosition) -> None:
        ecef_m = position.ecef_m
        if position.broadcast:
            self._broadcast_m = ecef_m
        if self._configured_m:
            ecef_m = Site.at(self._configured_m).displaced(position.antenna_offset_enu_m)
        if (
            ecef_m
            and is_near_surface(ecef_m)
            and not (self._ecef_m and math.dist(ecef_m, self._ecef_m) < 1e-4)
        ):
            self._start_at(ecef_m)

    def _resume(self, state: SavedState, time_s: float) -> None:
        age_s = time_s - state.time_s
        if self._ecef_m is None or math.dist(state.ecef_m, self._ecef_m) > _SAME_PLACE_M or age_s < -1:
            return
        self._surveyed.diagnosis.displacement_enu_m = np.array(state.displacement_enu_m)
        if age_s < _TRUSTED_IONOSPHERE_S:
            newer = [*self._store.everything(), *self._store.ionospheres.values()]
            for record in (*state.ephemerides, *state.ionospheres, *newer):
                self._store.add(record)
        if age_s < _TRUSTED_EXCLUSIONS_S:
            self._surveyed.carrier.biases = state.biases
            for satellite, reason in state.excluded.items():
                self._quarantine.reason[satellite], self._quarantine.last_seen_s[satellite] = reason, time_s

    def _check(self, epoch: Epoch) -> EpochReport:
        settings, time_s = self._settings, epoch.time.seconds
        if self._saved and self._ecef_m:
            self._resume(self._saved, time_s)
            self._saved = None
        elapsed_s = 0.0 if self._time_s is None else time_s - self._time_s
        self._time_s = time_s
        # A gap counts as one usual interval: nothing was observed during it.
        interval_s = min(max(elapsed_s, 0.0), _LONGEST_INTERVAL_S, 2 * self._interval_s)
        self._interval_s = elapsed_s if elapsed_s > 0 else self._interval_s

        sky = self._model.observe(epoch)
        reason = coverage.unusable_reasons(sky, self._store, settings)
        if self._ecef_m is None:
            reason[:] = Reason.NO_POSITION
        usable = reason == Reason.CONSISTENT
        if settings.method == "classic":
            findings = check_classic(sky, reason, usable, self._errors, self._quarantine, settings)
        else:
            findings = self._surveyed.check(sky, reason, usable, settings)

        suspicions = findings.suspicions
        suspicions |= self._interference.suspicions(sky, interval_s)
        suspicions |= coverage.missing_ephemerides(sky, settings)
        if self._ecef_m:
            suspicions |= coverage.wrong_place(sky, self._ecef_m, self._broadcast_m, settings)
        if elapsed_s < -1 and self._ever_monitored:
            summary = f"GNSS time jumped back by {-elapsed_s:.0f} s: replayed signals, or a confused receiver"
            suspicions[Cause(AlarmKind.SPOOFING)] = Suspicion(summary, 0.0, 2 * settings.confirm_s)
        if not findings.monitored and not any(cause in suspicions for cause in _WORSE_THAN_UNMONITORED):
            suspicions |= coverage.unmonitored(findings.reason, self._ever_monitored)
        self._ever_monitored |= findings.monitored
        moment = Moment(epoch.time.utc(epoch.leap_seconds), epoch.time)
        self._confirmation.update(suspicions, moment, interval_s, findings.monitored)
        return self._report(epoch, moment, sky, usable, findings)

    def _report(
        self, epoch: Epoch, moment: Moment, sky: Sky, usable: Flags, findings: Findings
    ) -> EpochReport:
        assessment = assess(sky, usable, findings, Decision.of(self._settings))
        state, words = state_and_reason(sky, usable, findings, self.alarms.open)
        placed = 1.0 if self._ecef_m else np.nan
        return EpochReport(
            epoch=epoch,
            utc=moment.utc,
            state=state,
            reason=words,
            surveyed_ecef_m=self._ecef_m,
            offset_enu_m=assessment.offset_enu_m,
            test=assessment.test,
            held_test=findings.held_test,
            horizontal_protection_m=assessment.horizontal_protection_m,
            vertical_protection_m=assessment.vertical_protection_m,
            satellites=SatelliteTable(
                satellite=sky.satellite,
                reason=findings.reason,
                elevation_deg=sky.elevation_deg * placed,
                azimuth_deg=sky.azimuth_deg * placed,
                cn0_dbhz=sky.cn0_dbhz,
                residual_m=findings.residual_m,
                sigma_m=findings.sigma_m * placed,
                limit_m=findings.limit_m * placed,
                detectable_bias_m=assessment.detectable_bias_m,
            ),
            receiver=self._interference.receiver,
            cn0_drop_db=self._interference.cn0_drop_db,
            open_alarms=self.alarms.open,
            ephemerides=self._store.in_use,
        )
