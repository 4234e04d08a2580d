"""Against casters on loopback."""

import asyncio
import socket
import ssl
import subprocess

import pytest
from pynmeagps import NMEAReader

from stationd.config.settings import PushSettings, WebhookSettings
from stationd.network.ntrip_client import CasterError, NtripClient
from stationd.outputs.corrections.push import Push
from stationd.outputs.notifications.delivery import Target, deliver
from stationd.simulation.receiver import DEFAULT_ECEF_M
from stationd.sources.channels import LinkError
from stationd.sources.schemes import open_channel
from tests.support.outside import program

DATA = b"\xd3\x00\x01x"


def pulled(answer, scheme="ntrip", tls=None):
    """The first data, from a caster that awaits `answer(request, reader)`. A refusal is dialled once more."""

    async def serve(reader, writer):
        writer.write(await answer(await reader.readuntil(b"\r\n\r\n"), reader))
        writer.close()

    async def pull():
        async with await asyncio.start_server(serve, "127.0.0.1", 0, ssl=tls) as server:
            url = f"{scheme}://me:pw@127.0.0.1:{server.sockets[0].getsockname()[1]}/BASE"
            client = NtripClient(url, position=lambda: DEFAULT_ECEF_M)
            for _ in range(2):
                try:
                    channel = await open_channel(url, 0, client, lambda: 0.0)
                except LinkError as error:
                    problem = str(error)
                    continue
                data = await channel.read()
                await channel.close()
                return data
            return problem

    return asyncio.run(pull())


async def plain(*_):
    return b"ICY 200 OK\r\n" + DATA


@pytest.mark.parametrize("version", [1, 2])
def test_a_caster_that_speaks_one_version_is_pulled_from(version):
    async def answer(request, _):
        if (b"Ntrip/2.0" in request) != (version == 2):
            return b"HTTP/1.1 400 Bad Request\r\n\r\n"
        chunked = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\n%s\r\n" % DATA
        return chunked if version == 2 else await plain()

    assert pulled(answer) == DATA


def test_a_silent_mount_is_sent_a_sound_gga():
    async def answer(_, reader):
        fix = NMEAReader.parse(await reader.readline())
        return await plain() if (round(fix.lat, 1), round(fix.lon, 1)) == (48.9, 2.4) else b""

    assert pulled(answer) == DATA


async def webhook_problem(tls):
    async with await asyncio.start_server(
        lambda _, writer: writer.close(), "127.0.0.1", 0, ssl=tls
    ) as server:
        url = f"https://127.0.0.1:{server.sockets[0].getsockname()[1]}/"
        return (await deliver(Target(WebhookSettings(url=url)), {})).problem


@pytest.fixture
def context(tmp_path):
    options = "-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=mock"
    options += " -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out certificate.pem"
    subprocess.run(
        [program("openssl"), "req", *options.split()], cwd=tmp_path, capture_output=True, check=True
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "certificate.pem", tmp_path / "key.pem")
    return context


def test_a_push_through_tls_that_stalls_is_noticed(context, tmp_path, monkeypatch):
    def accept():
        peer = context.wrap_socket(server.accept()[0], server_side=True)
        peer.sendall(b"ICY 200 OK\r\n")
        return peer

    async def push():
        output = Push(PushSettings(url=f"ntrips://:pw@127.0.0.1:{server.getsockname()[1]}/BASE"))
        running = asyncio.create_task(output.run())
        output.send(b"", has_observations=True)
        with await asyncio.to_thread(accept):
            while not (output.status().problem or running.done()):
                output.send(bytes(500), has_observations=True)
                await asyncio.sleep(0.05)
        return output.status().problem

    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "certificate.pem"))
    monkeypatch.setattr("stationd.outputs.corrections.clients.STALL_S", 1.0)
    monkeypatch.setattr("stationd.outputs.corrections.clients._LOOK_S", 0.01)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        server.settimeout(30)
        assert "takes nothing" in asyncio.run(push())


def test_tls_needs_a_trusted_certificate(context, tmp_path, monkeypatch):
    assert "certificate is not trusted" in pulled(plain, "ntrips", context)
    assert "certificate is not trusted" in asyncio.run(webhook_problem(context))
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "certificate.pem"))
    assert pulled(plain, "ntrips", context) == DATA


def test_redialling_backs_off_until_a_connection_has_lasted(monkeypatch):
    waits_s, answers = [], [b"ERROR - Bad Password\r\n"] * 4 + [b"OK\r\n"] * 5

    async def serve(reader, writer):
        await reader.readline()
        writer.write(answers.pop(0))
        writer.close()

    async def record(wait_s):
        waits_s.append(wait_s)

    async def dial():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            client = NtripClient(
                f"ntrip://:pw@127.0.0.1:{server.sockets[0].getsockname()[1]}/BASE", pushing=True, version=1
            )
            monkeypatch.setattr(asyncio, "sleep", record)
            while answers:
                try:
                    (await client.dial()).writer.close()
                except CasterError as error:
                    assert "password" in str(error)
                if not answers:
                    monkeypatch.setattr("stationd.network.ntrip_client._LASTING_S", 0.0)
                await client.pause()

    asyncio.run(dial())
    assert waits_s == [5, 10, 20, 40, 80, 160, 300, 300, 5]


def dialled(answers, account=":pw", dials=1, scheme="ntrip", **options):
    """What each dial came to, and the versions that the caster heard. `answers(version)` gives its answer."""
    heard, outcomes = [], []

    async def serve(reader, writer):
        question = await reader.read(4096)
        heard.append("TLS" if question[0] == 0x16 else 2 if b"Ntrip/2.0" in question else 1)
        writer.write(answers(heard[-1]))
        writer.close()

    async def dial():
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
            url = f"{scheme}://{account}@127.0.0.1:{server.sockets[0].getsockname()[1]}/BASE"
            client = NtripClient(url, **options)
            for _ in range(dials):
                try:
                    (await client.dial()).writer.close()
                    outcomes.append(client.version)
                except CasterError as error:
                    outcomes.append(str(error))

    asyncio.run(dial())
    return outcomes, heard


ACCEPTED = {1: b"ICY 200 OK\r\n", 2: b"HTTP/1.1 200 OK\r\n\r\n"}
BAD_PASSWORD = b"ERROR - Bad Password\r\n"


@pytest.mark.parametrize("otherwise", [b"", BAD_PASSWORD, b"HTTP/1.1 405 Method Not Allowed\r\n\r\n"])
@pytest.mark.parametrize(
    ("account", "spoken", "tried"),
    [(":pw", 1, [1]), (":pw", 2, [1, 2]), ("me:pw", 2, [2]), ("me:pw", 1, [2, 1])],
)
def test_a_push_finds_the_version_in_its_first_dial_and_keeps_it(account, spoken, tried, otherwise):
    found = dialled(lambda each: ACCEPTED[each] if each == spoken else otherwise, account, 2, pushing=True)
    assert found == ([spoken] * 2, [*tried, spoken])


def test_a_pull_finds_the_version_in_its_first_dial():
    assert dialled({1: ACCEPTED[1], 2: b""}.get) == ([1], [2, 1])


@pytest.mark.parametrize("pushing", [True, False])
def test_a_version_that_is_set_is_the_only_one_tried(pushing):
    outcomes, heard = dialled({1: ACCEPTED[1], 2: b""}.get, dials=2, pushing=pushing, version=2)
    assert heard == [2, 2] and "only NTRIP 2 was tried" in outcomes[0]


def test_a_user_name_that_version_1_cannot_send_is_named():
    (outcome,), _ = dialled(lambda _: BAD_PASSWORD, "me:pw", pushing=True, version=1)
    assert "NTRIP 1 sends no user name" in outcome


def test_a_lasting_refusal_costs_one_call_a_dial_and_keeps_one_cause():
    outcomes, heard = dialled({1: b"", 2: b"HTTP/1.1 409 Conflict\r\n\r\n"}.get, dials=3, pushing=True)
    assert heard == [1, 2, 1, 2] and all("another source feeds it" in each for each in outcomes)


def test_a_version_that_has_worked_is_kept_through_a_refusal_of_the_mount():
    answers = iter([ACCEPTED[1], b"ERROR - Mount Point Taken\r\n", ACCEPTED[1]])
    assert dialled(lambda _: next(answers), dials=3, pushing=True)[1] == [1, 1, 1]


@pytest.mark.parametrize("answer", [b"", BAD_PASSWORD])
def test_tls_to_a_plain_caster_is_named_and_the_password_never_goes_without_it(answer):
    outcomes, heard = dialled(lambda _: answer, dials=2, scheme="ntrips", pushing=True)
    assert heard == ["TLS"] * 2 and all("try ntrip://" in each for each in outcomes)
