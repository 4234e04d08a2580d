"""Evidence and trends stay within their sizes, and damage to them costs nothing else."""

from contextlib import closing

from stationd.outputs.series import later
from stationd.storage import evidence, trends
from stationd.storage.database import Database


def test_everyday_alarms_do_not_crowd_out_the_evidence_of_severe_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(evidence, "MOST_OF_A_SEVERITY", 3)
    with closing(Database(tmp_path)) as database:
        connection = database.connection
        for key, severity in enumerate(["critical", *["info"] * 6]):
            evidence.save(
                connection, {"id": str(key), "severity": severity}, {"peak": key}, [{"time_s": key}]
            )
        connection.execute("UPDATE evidence SET points = x'00' WHERE id = '6'")
        assert [key for key in range(7) if evidence.points(connection, str(key))] == [0, 4, 5]
        assert all(evidence.findings(connection, str(key)) == {"peak": key} for key in range(7))


def test_a_month_is_kept_and_a_false_date_deletes_none_of_it(tmp_path):
    tier, day_s = trends.HALF_HOURS, 86_400.0
    with closing(Database(tmp_path)) as database:
        trends.save(database.connection, tier, [{"time_s": 1800.0 * each} for each in range(40 * 48)], later)
        trends.save(database.connection, tier, [{"time_s": 9000 * day_s}], later)
        kept = trends.read(database.connection, tier, 99 * day_s, 40 * day_s)
        assert 30 * day_s < kept[-1]["time_s"] - kept[0]["time_s"] < 31 * day_s
