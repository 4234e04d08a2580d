"""Against casters on loopback."""

import asyncio
import ssl
import subprocess

import pytest
from pynmeagps import NMEAReader

from stationd.config.settings import WebhookSettings
from stationd.network.ntrip_client import CasterError, NtripClient
from stationd.outputs.notifications.delivery import Target, deliver
from stationd.simulation.receiver import DEFAULT_ECEF_M
from stationd.sources.channels import LinkError, open_channel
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
                    channel = await open_channel(url, 0, client)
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


def test_tls_needs_a_trusted_certificate(tmp_path, monkeypatch):
    options = "-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=mock"
    options += " -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out certificate.pem"
    subprocess.run(
        [program("openssl"), "req", *options.split()], cwd=tmp_path, capture_output=True, check=True
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "certificate.pem", tmp_path / "key.pem")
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
            client = NtripClient(f"ntrip://:pw@127.0.0.1:{server.sockets[0].getsockname()[1]}/BASE", 1)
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
