"""The HTTP adapter, with both of its ends on loopback."""

import asyncio
import ftplib
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from conformance.adapters.http.adapter import ADAPTER
from conformance.adapters.http.tls import throwaway_certificates
from conformance.core.errors import UserError
from conformance.core.http import Address, Request, Response
from conformance.core.profile_loader import load_profile

TOKEN = "s3cr3t-t0ken-value"
LOOPBACK = {"url": "http://127.0.0.1:0", "listen": "http://127.0.0.1:0"}
MUTUAL_TLS = {"url": "https://127.0.0.1:0", "require_client_certificate": True}


async def echo(request):
    return Response(200, body=request.body + dict(request.headers).get("X-Api-Key", "").encode())


@asynccontextmanager
async def ends(device=(), tester=()):
    """The tester's link, the device's, and what the tester's tap got."""
    async with AsyncExitStack() as stack:
        far, table = await ADAPTER.serve(LOOPBACK | dict(device), chosen=True)
        stack.push_async_callback(far.close)
        near = await ADAPTER.open(
            {k: v for k, v in (table | dict(tester)).items() if v is not None}
        )
        stack.push_async_callback(near.close)
        tapped = []
        near.tap, near.handler, far.handler = tapped.append, echo, echo
        yield near, far, tapped


def post(link, body=b"hello", path="/a"):
    return link.send(Request("POST", link.peer + path, body=body))


def run(test):
    return asyncio.run(test())


@pytest.mark.parametrize("settings", [{}, MUTUAL_TLS], ids=["http", "https"])
def test_each_end_calls_the_other(settings):
    async def test():
        async with ends(settings) as (near, far, tapped):
            assert (await post(near)).body == b"hello"
            assert (await post(far, b"back")).body == b"back"
            assert [each.by_tester for each in tapped] == [True, False, False, True]
            assert tapped[2].url == f"{near.address}/a"
            assert tapped[3].request is tapped[2]

    run(test)


@pytest.mark.parametrize(
    ("lacking", "failure"),
    [(("ca",), "not trusted"), (("client_certificate", "client_key"), "")],
    ids=["untrusted-server", "anonymous-client"],
)
def test_tls_admits_no_stranger(lacking, failure):
    async def test():
        tester = dict.fromkeys(lacking) | {"require_client_certificate": False}
        async with ends(MUTUAL_TLS, tester) as (near, far, _):
            response = await post(near)
            assert (response.status, far.was_called) == (0, False)
            assert failure in response.failure
            assert response.by_tester

    run(test)


def test_secrets_go_out_but_never_reach_the_tap(monkeypatch):
    monkeypatch.setenv("OMS_TOKEN", TOKEN)

    async def test():
        headers = {"X-Api-Key": "${OMS_TOKEN}", "X-Tenant": "north"}
        async with ends(tester={"headers": headers}) as (near, far, tapped):
            assert (await post(near, b"", "/a?code=12345")).body == b"*" * len(TOKEN)
            await far.send(Request("POST", far.peer, headers=(("Cookie", "id=north"),)))
            trace = "".join(each.trace_line(0) for each in tapped)
            assert [each for each in (TOKEN, "north", "12345") if each in trace] == []

    run(test)


def test_limits_on_size_and_time():
    async def never(request):
        await asyncio.Event().wait()

    async def test():
        async with ends(tester={"max_body_bytes": 100}) as (near, far, tapped):
            assert (await post(near, b"x" * 100)).body == b"x" * 100
            assert "max_body_bytes" in (await post(near, b"x" * 101)).unread
            assert (await post(far, b"x" * 101)).status == 413
            assert (tapped[-2].body, bool(tapped[-2].unread)) == (b"", True)
        async with ends(tester={"timeout_s": 0.1}) as (near, far, _):
            far.handler = never
            assert (await post(near)).status == 0

    run(test)


def test_a_redirect_is_not_followed():
    async def test():
        async with ends() as (near, far, _):

            async def redirect(request):
                return Response(307, headers=(("Location", str(near.address)),))

            far.handler = redirect
            assert (await post(near)).status == 307
            assert not near.was_called

    run(test)


def test_the_trace_shows_which_address_was_called():
    async def test():
        async with ends() as (near, far, tapped):
            spare = await near.spare_address()
            await far.send(Request("POST", f"{spare}/a", headers=(("Host", "oms.test"),)))
            assert Address.of(tapped[0].url) == spare != near.address

    run(test)


def test_ftp_serves_what_was_offered_and_nothing_else():
    def browse(url):
        with ftplib.FTP() as client:
            client.connect(*Address.of(url)[1:])
            client.login()
            for forbidden in (client.nlst, lambda: client.mkd("new")):
                with pytest.raises(ftplib.error_perm):
                    forbidden()

    async def test():
        async with ends() as (near, far, tapped):
            image = bytes(range(256)) * 2000
            url, missing = await near.offer_file("a.bin", image), await near.offer_file("b", None)
            assert await far.fetch_file(url) == image
            with pytest.raises(OSError, match="550"):
                await far.fetch_file(missing)
            await asyncio.to_thread(browse, url)
            assert [(each.url, each.outcome) for each in tapped] == [
                (url, "started"),
                (url, "complete"),
                (missing, "missing"),
            ]
            # The same server, under a name that is not the other end's.
            with pytest.raises(PermissionError):
                await far.fetch_file(url.replace("127.0.0.1", "localhost"))

    run(test)


def test_ftp_keeps_to_its_passive_ports():
    def data_address(url):
        with ftplib.FTP() as client:
            client.connect(*Address.of(url)[1:])
            client.login()
            return ftplib.parse227(client.sendcmd("PASV"))

    async def test():
        # Below the ports that the system hands out, and enough of them that one is free.
        async with ends(tester={"ftp_passive_ports": [21000, 21099]}) as (near, far, _):
            url = await near.offer_file("a.bin", b"image")
            host, port = await asyncio.to_thread(data_address, url)
            assert host == "127.0.0.1"
            assert 21000 <= port <= 21099
            assert await far.fetch_file(url) == b"image"

    run(test)


def test_a_port_in_use_is_a_clear_error():
    async def test():
        async with ends() as (_, far, _):
            with pytest.raises(UserError, match=r"Cannot listen at .* Name a free port"):
                await ADAPTER.open({"url": str(far.address), "listen": str(far.address)})

    run(test)


def profile_with(folder, keys):
    path = folder / "bench.toml"
    path.write_text(f'protocol = "swap-oms"\nrole = "server"\n[adapter]\ntype = "http"\n{keys}\n')
    return load_profile(str(path))


def test_certificate_paths_start_at_the_profile(tmp_path):
    throwaway_certificates(tmp_path, ["127.0.0.1"])
    profile = profile_with(tmp_path, 'url = "https://oms.test"\nca = "certificate.pem"')
    assert profile.links["main"]["ca"] == str(tmp_path.resolve() / "certificate.pem")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "adapter.url: missing"),
        ('url = "oms.test:80"', "give scheme, host and port"),
        ('url = "http://oms.test:99999"', "give scheme, host and port"),
        ('url = "http://me:hunter2@oms.test"', "holds credentials"),
        ('url = "http://oms.test"\nca = "none.pem"', "adapter.ca: there is no such file"),
        ('url = "http://oms.test"\nlisten = "http://0.0.0.0:80"', "adapter.advertise: missing"),
        ('url = "http://oms.test"\nheaders.A = "hunter2\\r\\nB: 1"', "on one line"),
        ('url = "http://oms.test"\nheaders.A = "${BMSCHECK_UNSET}"', "variable BMSCHECK_UNSET"),
        ('url = "http://oms.test"\nheaders = "A: hunter2"', "adapter.headers"),
        ('url = "http://oms.test"\nftp_passive_ports = [9, 1]', "the first and the last port"),
        ('url = "http://oms.test"\nftp_passive_ports = "1-9"', "the first and the last port"),
        ('url = "http://oms.test"\ntimeout = 5', "Did you mean 'timeout_s'"),
    ],
)
def test_a_bad_table_names_its_key_and_no_secret(tmp_path, keys, message):
    with pytest.raises(UserError, match=message) as raised:
        profile_with(tmp_path, keys)
    assert "hunter2" not in str(raised.value)
