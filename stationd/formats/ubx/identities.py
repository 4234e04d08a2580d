"""u-blox's numbers for messages, constellations and signals."""

from stationd.gnss.satellites import Constellation

NAV_STATUS = b"\x01\x03"
NAV_SVIN = b"\x01\x3b"
RXM_RAW = b"\x02\x10"
RXM_SFRB = b"\x02\x11"
RXM_SFRBX = b"\x02\x13"
RXM_RAWX = b"\x02\x15"
INF_ERROR = b"\x04\x00"
INF_WARNING = b"\x04\x01"
ACK_NAK = b"\x05\x00"
ACK_ACK = b"\x05\x01"
CFG_PRT = b"\x06\x00"
CFG_MSG = b"\x06\x01"
CFG_ANT = b"\x06\x13"
CFG_ITFM = b"\x06\x39"
CFG_TMODE2 = b"\x06\x3d"
CFG_TMODE3 = b"\x06\x71"
CFG_VALSET = b"\x06\x8a"
CFG_VALGET = b"\x06\x8b"
MON_VER = b"\x0a\x04"
MON_TXBUF = b"\x0a\x08"
MON_HW = b"\x0a\x09"
MON_COMMS = b"\x0a\x36"
MON_RF = b"\x0a\x38"
SEC_SIG = b"\x27\x09"
SEC_OSNMA = b"\x27\x0a"

# The messages that are switched on or off, by the names of u-blox's interface descriptions.
MESSAGES = {
    "UBX-RXM-RAWX": RXM_RAWX,
    "UBX-RXM-SFRBX": RXM_SFRBX,
    "UBX-RXM-RAW": RXM_RAW,
    "UBX-RXM-SFRB": RXM_SFRB,
    "UBX-NAV-STATUS": NAV_STATUS,
    "UBX-MON-HW": MON_HW,
    "UBX-MON-RF": MON_RF,
    "UBX-MON-TXBUF": MON_TXBUF,
    "UBX-MON-COMMS": MON_COMMS,
    "UBX-SEC-SIG": SEC_SIG,
    "UBX-SEC-OSNMA": SEC_OSNMA,
    **{
        f"NMEA-ID-{sentence}": bytes((0xF0, number))
        for number, sentence in enumerate(("GGA", "GLL", "GSA", "GSV", "RMC", "VTG"))
    },
}

GNSS_IDS = {
    Constellation.GPS: 0,
    Constellation.GALILEO: 2,
    Constellation.BEIDOU: 3,
    Constellation.QZSS: 5,
    Constellation.GLONASS: 6,
}
CONSTELLATION_BY_GNSS_ID = {gnss_id: constellation for constellation, gnss_id in GNSS_IDS.items()}

# RINEX codes by sigId. Generation 8 leaves sigId 0, which is the L1-band signal throughout.
SIGNAL_CODES = {
    Constellation.GPS: {0: "1C", 3: "2L", 4: "2S", 6: "5I", 7: "5Q"},
    Constellation.GALILEO: {0: "1C", 1: "1B", 3: "5I", 4: "5Q", 5: "7I", 6: "7Q", 8: "6B", 9: "6C", 10: "6A"},
    Constellation.BEIDOU: {
        0: "2I",
        1: "2I",
        2: "7I",
        3: "7I",
        4: "6I",
        10: "6I",
        5: "1P",
        6: "1D",
        7: "5P",
        8: "5D",
    },
    Constellation.QZSS: {0: "1C", 4: "2S", 5: "2L", 8: "5I", 9: "5Q", 12: "1E"},
    Constellation.GLONASS: {0: "1C", 2: "2C"},
}
GLONASS_CHANNEL_OFFSET = 7
