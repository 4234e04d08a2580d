import tempfile
from pathlib import Path

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from stationd.config.loading import exposure, load_settings
from stationd.errors import InputError
from stationd.sources.channels import public_name
from tests.support.processes import stationd

BEFORE = (
    "ntrip://",
    "NTRIPS://",
    "tcp://",
    "http://",
    "ntrip:/",
    "ntrip:",
    "ntrip//",
    "",
    " ",
    "/",
    "env:",
    "file:",
    "env:ntrip://",
    "file:ntrip://",
)
PLACES = (
    "me:{}@host:2101/BASE",
    ":{}@host/BASE",
    "me:{}host:2101/BASE",
    "host:2101/BASE:{}",
    "host:2101/BASE?password={}",
    "host:2101@me:{}",
    "me:1/{}@host:2101",
)


@settings(max_examples=400)
@given(
    st.sampled_from(
        (
            "receiver.source",
            "receiver.ephemeris_source",
            "corrections.push_url",
            "corrections.push.0.url",
            "webhook.url",
            "heartbeat.url",
        )
    ),
    st.sampled_from(BEFORE),
    st.sampled_from(PLACES),
    st.text("#/?@:% &=[", max_size=2),
    st.text("#/?@:% &=]", max_size=2),
)
def test_no_mistyped_credential_reaches_an_error_or_a_name(key, before, place, left, right):
    assume("@" not in left or "{}@" in place)  # or it would be a sound URL, whose host begins with the rest
    try:
        loaded = load_settings(None, [f"{key}={before}{place.format(f'{left}s3cret{right}')}"])
    except InputError as error:
        assert "s3cret" not in str(error)
        return
    # These names are all that the log, the status and the alarms ever show of a URL.
    urls = (
        loaded.receiver.source,
        loaded.receiver.ephemeris_source,
        *(each.url for each in loaded.corrections.pushes),
    )
    assert "s3cret" not in repr(loaded) + "".join(
        public_name(each.get_secret_value()) for each in urls if each
    )


def test_a_stray_argument_is_not_quoted_with_its_password():
    result = stationd("run", "--set", "receiver.source", "ntrip://me:s3cret@host/BASE")
    assert result.returncode == 2 and "s3cret" not in result.stderr


@pytest.mark.parametrize("key", ["corrections.password", "webhook.hmac_secret", "receiver.source"])
def test_an_empty_secret_is_refused(key, monkeypatch):
    monkeypatch.setenv("EMPTY", " ")
    with pytest.raises(InputError, match="it is empty"):
        load_settings(None, ["webhook.url=http://127.0.0.1/", f"{key}=env:EMPTY"])


@pytest.mark.parametrize(
    ("line", "exposed"),
    [
        ('receiver.source = "ntrip://me:s3cret@host/BASE"', "settings"),
        ('webhook = [{url = "https://host/s3cret"}]', "settings"),
        ('corrections.password = "file:FOLDER/password"', "password"),
        ('corrections.password = "env:PASSWORD"', None),
        ('receiver.source = "ntrip://host/BASE"', None),
    ],
)
def test_a_secret_that_every_user_can_read_is_a_warning_that_names_its_file(line, exposed):
    with tempfile.TemporaryDirectory(dir="/tmp") as name:  # pytest's own folder is closed to others
        folder = Path(name)
        for file, content in (("settings", line.replace("FOLDER", name)), ("password", "s3cret")):
            (folder / file).write_text(content)
            (folder / file).chmod(0o644)
        assert exposure(folder / "settings") is None
        folder.chmod(0o755)
        if exposed:
            assert f"chmod o= {folder / exposed}`" in exposure(folder / "settings")
            (folder / exposed).chmod(0o640)
        assert exposure(folder / "settings") is None


def test_an_apprise_url_without_its_format_gets_a_hint_and_is_not_quoted():
    with pytest.raises(InputError, match='set format = "apprise"') as error:
        load_settings(None, ["webhook.url=tgram://123:s3cret/456"])
    assert "s3cret" not in str(error.value)
