"""How much later than the broadcast clock each signal leaves the satellite."""

from stationd.gnss.ephemeris import Ephemeris, GlonassEphemeris, NavigationMessage
from stationd.gnss.signals import L1_HZ, L5_HZ, Signal


def group_delay_s(ephemeris: Ephemeris, signal: Signal) -> float:
    """Corrected range = pseudorange + c * (satellite clock - this)."""
    band = signal.code[0]
    if isinstance(ephemeris, GlonassEphemeris):
        return ephemeris.band_delay_s if band == "2" else 0.0
    first_s, second_s = ephemeris.group_delay_s, ephemeris.second_group_delay_s
    ratio = (L1_HZ / signal.frequency_hz) ** 2
    if ephemeris.message is NavigationMessage.LNAV:
        return first_s * ratio
    if ephemeris.message is NavigationMessage.D1_D2:
        # The clock refers to B3I. D1 has no figure for B1C or B2a: take the nearest band's.
        return {"2": first_s, "1": first_s, "7": second_s, "5": second_s}.get(band, 0.0)
    # Galileo OS SIS ICD, 5.1.5: the I/NAV clock is that of E1 with E5b, the F/NAV clock of E1 with E5a.
    e1_s = second_s if ephemeris.message is NavigationMessage.INAV else first_s
    if signal.frequency_hz == L5_HZ:
        return e1_s + first_s * (ratio - 1)
    return e1_s * ratio
