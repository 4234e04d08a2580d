"""Which station a command takes, and what it advises."""

import os
from pathlib import Path

import pytest

from stationd.alarms.invocation import Invocation
from stationd.cli import adoption
from stationd.cli.station import Station, find_station, service_variables
from stationd.config.loading import load_settings
from stationd.errors import InputError
from stationd.storage import installation
from stationd.storage.database import Database
from stationd.storage.directory import claim, directory_of


@pytest.fixture(autouse=True)
def host(monkeypatch, tmp_path):
    monkeypatch.setattr(installation, "ROOT", tmp_path / "root")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setenv("COLUMNS", "1000")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "root/etc/stationd").mkdir(parents=True)


def install(name, text=""):
    installation.settings_path(name).write_text(text)
    return installation.settings_path(name)


def trial(text='[station]\nname = "my roof"\n'):
    (path := Path("stationd.toml")).write_text(text)
    return path


def test_the_local_station_comes_first_then_the_installed_one_and_each_is_named(capsys):
    assert find_station(None, None, ()).path is None
    roof = install("roof")
    assert find_station(None, None, ()).path == roof
    assert find_station(None, None, ()).invocation.command("clear") == "sudo stationd clear"
    local = trial()
    capsys.readouterr()
    assert find_station(None, None, ()).path == local
    assert capsys.readouterr().err == "Using ./stationd.toml\n"
    assert [find_station(None, name, ()).path for name in ("roof", "my roof")] == [roof, local]


def test_among_several_a_name_is_asked_for_unless_the_flags_say_which():
    install("roof"), install("mast")
    with pytest.raises(InputError, match="--station mast or --station roof"):
        find_station(None, None, ())
    with pytest.raises(InputError, match="choose mast or roof"):
        find_station(None, "barn", ())
    assert find_station(None, None, ["http.listen=:9"]).path is None


def test_a_services_state_is_found_from_its_settings_file(tmp_path):
    roof = install("roof")
    assert Station(roof).directory == Station(None).directory
    installation.state_directory("roof").mkdir(parents=True)
    assert Station(roof).directory == tmp_path / "root/var/lib/stationd/roof"
    assert Station(roof, [f"storage.directory={tmp_path}"]).directory == tmp_path


def test_a_services_secrets_are_read_as_systemd_reads_them(monkeypatch):
    roof = install("roof", 'corrections.password = "env:ROVER_WORD"')
    roof.with_suffix(".env").write_text('# A=1\nROVER_WORD = \'a\\ b\' \nB="c\\"d"\nC=e\\ f\nD=\n')
    assert service_variables("roof") == {"ROVER_WORD": "a\\ b", "B": 'c"d', "C": "e f", "D": ""}
    monkeypatch.setattr(os, "environ", dict(os.environ))
    assert Station(roof).settings_with_secrets().corrections.password.get_secret_value() == "a\\ b"


def test_advice_names_the_station_and_has_sudo_only_where_it_is_needed(tmp_path):
    advice = "See `stationd status`, or `stationd clear`."
    assert Invocation().spell(advice) == advice
    assert (
        Station(install("roof")).invocation.spell(advice)
        == "See `stationd status --station roof`, or `sudo stationd clear --station roof`."
    )
    Path("my mast.toml").touch()
    command = Station(Path("my mast.toml")).invocation.command("clear")
    assert command == f"stationd clear --config '{tmp_path}/my mast.toml'"


def test_an_adopted_trial_keeps_its_files_and_gives_way_to_the_service(tmp_path, capsys):
    text = (
        '[station]\nname = "my roof"\n[receiver]\nsource = "./gnss"  # mine\n[storage]\ndirectory = "data"\n'
        '[heartbeat]\nurl = "env:BEAT"\n'
    )
    local = trial(text)
    Database(tmp_path / "data").close()
    (tmp_path / "data/archive").mkdir()
    (tmp_path / "data/archive/20260107T12.raw.gz").write_text("raw")
    assert adoption.adopt(local, None) == "my-roof"
    assert "put BEAT=... into" in capsys.readouterr().err
    station = find_station(None, None, ())
    assert station.service == "my-roof" and station.settings.station.name == "my roof"
    assert station.settings.receiver.source.get_secret_value() == str(tmp_path / "gnss")
    assert station.directory == installation.state_directory("my-roof")
    assert (station.directory / "archive/20260107T12.raw.gz").read_text() == "raw"
    assert local.read_text() == text and (tmp_path / "data/stationd.sqlite3").exists()
    with pytest.raises(InputError, match="exists already"):
        adoption.adopt(local, None)


def test_adoption_waits_for_the_trial_to_stop_and_replaces_no_history():
    local = trial("")
    Database(directory := directory_of(load_settings(local))).close()
    lock = claim(directory, "station")
    with pytest.raises(InputError, match="still running"):
        adoption.adopt(local, "roof")
    assert not installation.names()
    os.close(lock)
    installation.state_directory("roof").mkdir(parents=True)
    (earlier := installation.state_directory("roof") / "stationd.sqlite3").write_text("earlier")
    adoption.adopt(local, "roof")
    assert earlier.read_text() == "earlier"
    assert find_station(None, None, ()).settings.station.name == "roof"


def test_under_sudo_the_trials_history_is_looked_for_in_its_owners_home(monkeypatch):
    monkeypatch.delenv("XDG_STATE_HOME")
    home, settings = Path("/nonexistent/pi"), load_settings(trial())
    assert directory_of(settings, home).is_relative_to(home / ".local/state/stationd/stations")
    assert directory_of(load_settings(None, ["storage.directory=~/data"]), home) == home / "data"
