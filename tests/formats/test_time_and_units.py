import numpy as np
import pytest

from stationd.formats.rtcm.time_stamps import TimeStamps
from stationd.gnss.satellites import Constellation
from stationd.gnss.time import GpsTime
from stationd.sources.files import Replay
from tests.support.monitoring import epochs_among


def errors_s(constellation, stamped_late_s, continues=True):
    stamps, result = TimeStamps(), []
    for second, late_s in enumerate(stamped_late_s):
        now = GpsTime.from_week(2400, 1000 + second)
        field = round((now.tow_s + late_s - constellation.behind_gps_s) * 1000)
        result.append(stamps.time(constellation, field, now, continues) - now)
    return result


def test_messages_of_one_epoch_that_are_stamped_apart_are_joined():
    assert errors_s(Constellation.BEIDOU, [14, 14, 0, 0]) == [0, 0, 0, 0]
    assert errors_s(Constellation.GALILEO, [-18] * 4) == [-18, -18, 0, 0]


def test_a_later_epoch_is_not_taken_for_a_wrong_stamp():
    assert errors_s(Constellation.GALILEO, [0, 1, 0, 1, 1, 0]) == [0, 1, 0, 1, 1, 0]  # after lost messages
    assert errors_s(Constellation.BEIDOU, [14] * 4, continues=False) == [14] * 4


@pytest.mark.parametrize(("early", "late", "known"), [(20, 28, False), (46, 20, True), (200, 46, False)])
def test_the_unit_of_strength_is_decided_once_for_a_file(early, late, known, tmp_path):
    header = (
        ("     2.10           OBSERVATION DATA    G", "RINEX VERSION / TYPE"),
        ("     2    C1    S1", "# / TYPES OF OBSERV"),
        ("", "END OF HEADER"),
    )
    lines = [f"{content:60}{label}" for content, label in header]
    for second in range(3000):
        lines += [
            f" 03 10 29  0{second // 60:3d}{second % 60:11.7f}  0  1G01",
            f"{2e7:14.3f}  {early if second < 1500 else late:14.3f}",
        ]
    (tmp_path / "old.03o").write_text("\n".join(lines) + "\n")
    epochs = epochs_among(Replay([tmp_path / "old.03o"]))
    assert len(epochs) == 3000 and {bool(np.isfinite(each.cn0_dbhz[0])) for each in epochs} == {known}
