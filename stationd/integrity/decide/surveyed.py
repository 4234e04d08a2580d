"""`method = "surveyed"`: the carrier checks and the position-held test, with the free test as arbiter."""

import numpy as np

from stationd.gnss.arrays import Flags, Floats, Integers
from stationd.integrity.checks.carrier import CarrierCheck
from stationd.integrity.checks.constellation import ConstellationWatch
from stationd.integrity.decide.diagnosis import Diagnosis, Evidence
from stationd.integrity.decide.findings import Findings, Quarantine
from stationd.integrity.estimate.exclusion import ordered_exclusion
from stationd.integrity.estimate.held_test import Held, exclude_held, fit_clocks
from stationd.integrity.estimate.residual_test import curvature_m, fit_position
from stationd.integrity.estimate.statistics import MISS_MARGIN_SIGMAS, Decision
from stationd.integrity.measure.differences import Differencer
from stationd.integrity.measure.error_model import ErrorModel, code_noise_m, weakness
from stationd.integrity.measure.sky import Sky
from stationd.integrity.measure.smoothing import Smoother
from stationd.integrity.report import Reason
from stationd.integrity.settings import MonitorSettings

_FEWEST_DOF = 3  # with fewer, a clock shared by a faulty pair would pass
_LEAVING_SHARE = 0.7  # of a limit: what is out stays out until well inside it


class SurveyedMethod:
    def __init__(self, errors: ErrorModel, quarantine: Quarantine) -> None:
        self.carrier = CarrierCheck()
        self.diagnosis = Diagnosis()
        self._errors = errors
        self._quarantine = quarantine
        self._differencer = Differencer()
        self._smoother = Smoother()
        self._constellations = ConstellationWatch()
        self._mismatch_m: Floats | None = None

    def check(self, sky: Sky, reason: Integers, usable: Flags, settings: MonitorSettings) -> Findings:
        decision, weak, group = Decision.of(settings), weakness(sky), sky.constellation
        noise_m = code_noise_m(sky, weak)
        sound = usable & (self._biases(sky) == 0)
        changes = self._differencer.changes(sky, usable, sound, weak, self._mismatch_m)
        slipped = self.carrier.check(sky, changes, usable, noise_m)
        smoothed = self._smoother.smooth(sky, changes, slipped, noise_m)
        tested_m, sigma_m = self._errors.corrected(
            sky, usable, smoothed.code_m, smoothed.ionosphere_m, noise_m, smoothed.maturity, settings
        )

        found = self._biases(sky)
        self._constellations.check(sky, usable, found > 0, self._at_antenna(sky, tested_m), changes.clock_m)
        found[smoothed.jumped & (found == 0)] = Reason.CODE_JUMP
        found[self._constellations.faulty[group]] = Reason.CONSTELLATION
        candidates = usable & (found == 0)
        held, self._mismatch_m = self._explain(sky, tested_m, sigma_m, candidates, decision)
        local_m = self._at_antenna(sky, tested_m)
        found[candidates & ~held.members] = Reason.CODE_RESIDUAL

        limit = decision.limit_sigmas(max(int(np.count_nonzero(usable)), 1))
        doubtful = held.members & (self._quarantine.reason[sky.satellite] == Reason.CODE_RESIDUAL)
        found[doubtful & (np.abs(held.normalised) > _LEAVING_SHARE * limit)] = Reason.CODE_RESIDUAL
        found *= usable
        reason = np.where(
            usable, self._quarantine.apply(sky.satellite, found, sky.time_s, settings.readmit_s), reason
        )
        used = reason == Reason.CONSISTENT
        passing = held
        if (used != held.members).any():
            held = fit_clocks(local_m, sigma_m, group, used)

        calm = self._mismatch_m is None
        clock_m = self._constellations.clocks_m(sky, used, held.clock_m, changes.interval_s)[group]
        local_m = local_m - clock_m
        self.carrier.confirm(sky, changes, local_m + (sky.code_m - smoothed.code_m), noise_m, sigma_m)
        if calm:
            self._errors.learn(sky, used, local_m, changes.interval_s)
        else:
            held = fit_clocks(tested_m, sigma_m, group, used)
        monitored = held.dof >= _FEWEST_DOF
        evidence = Evidence(
            sky=sky,
            changes=changes,
            found=found,
            residual_m=local_m,
            biases=self.carrier.biases,
            constellations=self._constellations,
            mismatch_enu_m=self._mismatch_m,
            candidates=int(np.count_nonzero(candidates)),
            agreeing=int(np.count_nonzero(passing.members)),
            ionosphere_error_m=self._errors.ionosphere_error_m,
        )
        reach = np.where(held.redundancy > 1e-6, sigma_m, np.nan) / np.sqrt(np.maximum(held.redundancy, 1e-6))
        return Findings(
            reason=reason,
            used=used,
            tested_m=tested_m,
            residual_m=local_m if calm else tested_m - held.clock_m[group],
            sigma_m=sigma_m,
            limit_m=limit * sigma_m * np.sqrt(np.maximum(held.redundancy, 0.0)),
            detectable_bias_m=(limit + MISS_MARGIN_SIGMAS) * reach,
            held_test=decision.test(held.statistic, held.dof),
            monitored=monitored,
            suspicions=self.diagnosis.suspicions(evidence, settings),
        )

    def _biases(self, sky: Sky) -> Integers:
        if not (biases := self.carrier.biases):
            return np.zeros(len(sky.satellite), dtype=int)
        return np.array(
            [biases[key].reason if key in biases else 0 for key in sky.satellite.tolist()], dtype=int
        )

    def _at_antenna(self, sky: Sky, residual_m: Floats) -> Floats:
        return residual_m if self._mismatch_m is None else _moved(sky, residual_m, self._mismatch_m)

    def _explain(
        self, sky: Sky, residual_m: Floats, sigma_m: Floats, candidates: Flags, decision: Decision
    ) -> tuple[Held, Floats | None]:
        """Faulty satellites at the surveyed point, or the antenna elsewhere: whichever costs less.

        An explanation costs its statistic, plus the threshold of each thing that it assumes.
        """
        group = sky.constellation
        everyone = fit_clocks(residual_m, sigma_m, group, candidates)
        position_cost = decision.threshold(3) * (1.0 if self._mismatch_m is None else _LEAVING_SHARE**2)
        held = exclude_held(everyone, residual_m, sigma_m, group, decision)
        rows = candidates.nonzero()[0]
        satellite_cost = decision.threshold(1)
        held_cost = held.statistic + satellite_cost * (len(rows) - np.count_nonzero(held.members))
        if held_cost <= position_cost:
            return held, None
        direction, range_m = sky.direction[rows], sky.range_m[rows]
        fit = fit_position(residual_m[rows], sigma_m[rows], direction, group[rows], range_m)
        if fit and fit.statistic > held_cost:  # far from the survey, the linearisation itself fails the test
            straight_m = residual_m[rows] - curvature_m(fit.offset_enu_m, direction, range_m)
            fit = fit_position(straight_m, sigma_m[rows], direction, group[rows])
        result = ordered_exclusion(fit, decision) if fit and fit.dof > 0 else None
        if (
            fit is None
            or result is None
            or result[1] + satellite_cost * len(result[0]) + position_cost >= held_cost
        ):
            return held, None
        rows = np.delete(rows, result[0])
        fit = (
            fit_position(residual_m[rows], sigma_m[rows], sky.direction[rows], group[rows], sky.range_m[rows])
            or fit
        )
        members = np.zeros_like(candidates)
        members[rows] = True
        return fit_clocks(
            _moved(sky, residual_m, fit.offset_enu_m), sigma_m, group, members
        ), fit.offset_enu_m


def _moved(sky: Sky, residual_m: Floats, offset_enu_m: Floats) -> Floats:
    """The residuals at a point this far from the surveyed one."""
    result: Floats = (
        residual_m + sky.direction @ offset_enu_m - curvature_m(offset_enu_m, sky.direction, sky.range_m)
    )
    return result
