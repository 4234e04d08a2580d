"""The code as the paper takes it: unsmoothed, on each satellite's preferred signal, with nothing learnt."""

from stationd.gnss.arrays import Floats, Integers
from stationd.integrity.measure.bands import choose_bands
from stationd.integrity.measure.error_model import code_noise_m, corrected, weakness
from stationd.integrity.measure.sky import Sky
from stationd.integrity.measure.usability import signal_health, unusable_reasons
from stationd.integrity.settings import MonitorSettings


def raw_code(sky: Sky, settings: MonitorSettings) -> tuple[Integers, Floats, Floats]:
    """For each satellite: why it is unusable or 0, its residual with the clock in, and its sigma."""
    health = signal_health(sky, settings)
    bands = choose_bands(sky, ~health.unfit)
    cn0_dbhz, code_m = sky.signals.cn0_dbhz[bands.first], sky.signals.code_m[bands.first]
    reason = unusable_reasons(sky, (cn0_dbhz < settings.cn0_mask_dbhz) & (cn0_dbhz > 0), health, settings)
    noise_m = code_noise_m(
        sky.constellation, sky.troposphere_mapping, weakness(cn0_dbhz, sky.direction[:, 2])
    )
    result = corrected(sky, bands, reason == 0, code_m, bands.code_ionosphere_m, noise_m, settings)
    return reason, result.residual_m, result.sigma_m
