from pyubx2 import UBXReader

from stationd.formats.framer import Framer
from stationd.formats.ubx.status import FULL_GAIN, STATUS_DECODERS
from tests.support.outside import recording

# For each message, pyubx2's names of our fields.
FIELDS = {
    "MON-HW": {"jamming": "jammingState", "gain": "agcCnt"},
    "MON-RF": {"gain": "agcCnt_01"},
    "NAV-STATUS": {"spoofing": "spoofDetState"},
    "SEC-SIG": {"jamming": "jammingState", "spoofing": "spoofingState"},
}


def test_status_messages_read_as_pyubx2_reads_them():
    compared = set()
    for name in ("cold-start", "bench-jamming", "bench-spoofing"):
        for frame in Framer().feed(recording(name).path.read_bytes()):
            if frame.data[2:4] in STATUS_DECODERS and frame.protocol == "ubx":
                status = STATUS_DECODERS[frame.data[2:4]](frame.data[6:-2])
                theirs = UBXReader.parse(frame.data)
                ours = {"jamming": status.jamming, "spoofing": status.spoofing}
                ours["gain"] = status.gain_ratios and round(status.gain_ratios[0] * FULL_GAIN)
                for field, their_name in FIELDS[theirs.identity].items():
                    assert ours[field] == getattr(theirs, their_name)
                compared.add(theirs.identity)
    assert compared == FIELDS.keys()
