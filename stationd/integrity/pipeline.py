"""The trackers, checks and method for one surveyed point. Checks are listed here."""

import math

from stationd.gnss.earth import Ecef
from stationd.integrity.checks.antenna import AntennaCheck
from stationd.integrity.checks.carrier import CarrierCheck
from stationd.integrity.checks.code import CodeCheck
from stationd.integrity.checks.constellation import ConstellationCheck
from stationd.integrity.checks.coordinates import CoordinatesCheck
from stationd.integrity.checks.coverage import CoverageCheck
from stationd.integrity.checks.ephemeris import EphemerisCheck
from stationd.integrity.checks.interference import InterferenceCheck
from stationd.integrity.checks.ionosphere import IonosphereCheck
from stationd.integrity.checks.signals import SignalCheck
from stationd.integrity.checks.time import TimeCheck
from stationd.integrity.decide.classic import ClassicMethod
from stationd.integrity.decide.surveyed import SurveyedMethod
from stationd.integrity.evidence import Check
from stationd.integrity.memory import Memory
from stationd.integrity.model.ephemerides import EphemerisStore
from stationd.integrity.previous import PreviousDecision
from stationd.integrity.report import Reason
from stationd.integrity.settings import Mounting
from stationd.integrity.tracking.measurements import Tracker
from stationd.integrity.tracking.receiver import ReceiverState

_CHECKS = (InterferenceCheck, TimeCheck, CoverageCheck, CoordinatesCheck)  # with either method
_RANGE_CHECKS = (CodeCheck, CarrierCheck, SignalCheck, EphemerisCheck, ConstellationCheck, IonosphereCheck)
# Settings may be rounded; beyond this, the antenna's stored place is measured from elsewhere.
_SAME_POINT_M = 0.01
_SAME_SITE_M = 100.0  # better coordinates for the same antenna do not change its surroundings


class Pipeline:
    def __init__(
        self,
        ecef_m: Ecef | None,
        mounting: Mounting,
        method: str,
        store: EphemerisStore,
        receiver: ReceiverState,
    ) -> None:
        self.ecef_m, self._store = ecef_m, store
        self.tracker = Tracker(ecef_m, mounting, store, receiver)
        self.antenna = AntennaCheck()
        self.checks: list[Check] = [each() for each in _CHECKS]
        self.method = ClassicMethod() if method == "classic" else SurveyedMethod()
        if method != "classic":
            self.checks += [*(each() for each in _RANGE_CHECKS), self.antenna]
        self.previous = PreviousDecision()
        self.time_s: float | None = None  # of the last epoch

    def memory(self) -> Memory | None:
        if self.ecef_m is None or self.time_s is None:
            return None
        memory = Memory(
            time_s=self.time_s,
            ecef_m=self.ecef_m,
            broadcasts=self._store.broadcasts(self.time_s),
            excluded={key: Reason(value) for key, value in enumerate(self.previous.reason.tolist()) if value},
            site=self.tracker.site.map,
        )
        for check in self.checks:
            check.remember(memory)
        return memory

    def antenna_memory(self) -> Memory | None:
        """For after an error. Unlike `memory`, it asks none of the other checks, which may be the broken ones."""
        if self.ecef_m is None or self.time_s is None:
            return None
        memory = Memory(time_s=self.time_s, ecef_m=self.ecef_m, site=self.tracker.site.map)
        self.antenna.remember(memory)
        return memory

    def recall(self, memory: Memory, time_s: float) -> None:
        assert self.ecef_m
        distance_m, memory = math.dist(memory.ecef_m, self.ecef_m), memory.aged(time_s)
        if distance_m < _SAME_SITE_M:
            self.tracker.site.map = memory.site
        if distance_m > _SAME_POINT_M:
            return
        for record in (*memory.broadcasts, *self._store.broadcasts(time_s)):  # the newer last
            self._store.add(record)
        self.time_s = memory.time_s
        self.previous = self.method.take_over(memory.excluded, time_s)
        for check in self.checks:
            check.recall(memory)
