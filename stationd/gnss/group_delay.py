"""How much later than the broadcast clock each signal leaves the satellite."""

from stationd.gnss.ephemeris import Ephemeris, GlonassEphemeris, NavigationMessage
from stationd.gnss.satellites import Constellation
from stationd.gnss.signals import L1_HZ, L5_HZ, Signal

_BEIDOU_B2I = ("7I", "7Q", "7X")  # BeiDou-2 alone sends it. BeiDou-3 fills TGD2 with a copy of TGD1.
# By band: how far satellites' true delays scatter about the guess, where an ephemeris has no figure.
_UNSTATED_M = {
    (Constellation.GPS, "5"): 1.5,
    (Constellation.QZSS, "5"): 1.5,
    (Constellation.GALILEO, "6"): 3.0,
    (Constellation.BEIDOU, "1"): 1.0,
    (Constellation.BEIDOU, "5"): 5.0,
    (Constellation.BEIDOU, "7"): 5.0,
}


def group_delay_s(ephemeris: Ephemeris, signal: Signal) -> float:
    """Corrected range = pseudorange + c * (satellite clock - this). See `unstated_delay_m` for its worth."""
    band = signal.code[0]
    if isinstance(ephemeris, GlonassEphemeris):
        return ephemeris.band_delay_s if band == "2" else 0.0
    first_s, second_s = ephemeris.group_delay_s, ephemeris.second_group_delay_s
    ratio = (L1_HZ / signal.frequency_hz) ** 2
    if ephemeris.message in (NavigationMessage.LNAV, NavigationMessage.CNAV):
        return first_s * ratio
    if signal.constellation is Constellation.BEIDOU:
        # The clock refers to B3I. B1I and B1C are 14 MHz apart, and stand in for each other.
        return first_s if band in "12" else second_s if signal.code in _BEIDOU_B2I else 0.0
    # Galileo OS SIS ICD, 5.1.5: the I/NAV clock is that of E1 with E5b, the F/NAV clock of E1 with E5a.
    e1_s = second_s if ephemeris.message is NavigationMessage.INAV else first_s
    if signal.frequency_hz == L5_HZ:
        return e1_s + first_s * (ratio - 1)
    return e1_s * ratio


def unstated_delay_m(ephemeris: Ephemeris, signal: Signal) -> float:
    """The sigma of `group_delay_s` where that is a guess, and otherwise 0."""
    band = signal.code[0]
    if signal.constellation is Constellation.BEIDOU and not isinstance(ephemeris, GlonassEphemeris):
        if ephemeris.message is NavigationMessage.BCNAV1:
            band = "1" if band == "2" else band
        elif signal.code in _BEIDOU_B2I:
            return 0.0
    return _UNSTATED_M.get((signal.constellation, band), 0.0)
