from stationd.cli import options


def test_the_services_state_is_found_from_its_settings_file(monkeypatch, tmp_path):
    monkeypatch.setattr(options, "SERVICE_SETTINGS", tmp_path)
    monkeypatch.setattr(options, "SERVICE_STATE", tmp_path / "state")
    (config := tmp_path / "roof.toml").touch()
    assert options.state_directory(config, ()) == options.state_directory(None, ())
    (tmp_path / "state/roof").mkdir(parents=True)
    assert options.state_directory(config, ()) == tmp_path / "state/roof"
    assert options.state_directory(config, [f"storage.directory={tmp_path}"]) == tmp_path
