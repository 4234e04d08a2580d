"""The code as the paper takes it: unsmoothed, on each satellite's preferred signal, with nothing learnt."""

from stationd.gnss.arrays import Floats, Integers
from stationd.integrity.model.bands import choose_bands
from stationd.integrity.model.error_model import code_noise_m, corrected, error_budget, tracking_noise_ratio
from stationd.integrity.model.prefit import Prefit
from stationd.integrity.model.usability import signal_health, unusable_reasons
from stationd.integrity.settings import MonitorSettings


def raw_code(prefit: Prefit, settings: MonitorSettings) -> tuple[Integers, Floats, Floats]:
    """For each satellite: why it is unusable or 0, its residual with the clock in, and its sigma."""
    health = signal_health(prefit, settings)
    bands = choose_bands(prefit, ~health.unfit)
    cn0_dbhz, code_m = prefit.signals.cn0_dbhz[bands.first], prefit.signals.code_m[bands.first]
    reason = unusable_reasons(prefit, (cn0_dbhz < settings.cn0_mask_dbhz) & (cn0_dbhz > 0), health, settings)
    noise_m = code_noise_m(
        prefit.constellation,
        prefit.troposphere_mapping,
        tracking_noise_ratio(cn0_dbhz, prefit.direction[:, 2]),
    )
    result = corrected(
        prefit,
        bands,
        error_budget(prefit, bands),
        reason == 0,
        code_m,
        bands.code_ionosphere_m,
        noise_m,
        settings,
    )
    return reason, result.residual_m, result.sigma_m
