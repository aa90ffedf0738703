import os
import socket
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from edge.errors import InputError
from edge.web.auth import Access
from tests.edge.web.parts import Serving, Visitor

PASSWORD = "grün und blau"


@pytest.fixture
def password_file(tmp_path):
    (tmp_path / "password").write_text(f"\ufeff{PASSWORD}\r\n", "utf-8")
    return tmp_path / "password"


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7"])
def test_any_address_but_loopback_needs_a_password(host, password_file):
    with pytest.raises(InputError, match="--password-file"):
        Access.of(host, None)
    assert Access.of(host, password_file).password == PASSWORD


@pytest.mark.parametrize("host", ["", "plant-pi", "localhost.example", "*"])
def test_a_host_is_an_address_and_is_never_looked_up(host, password_file):
    with pytest.raises(InputError, match="takes an IP address"):
        Access.of(host, password_file)


@pytest.mark.parametrize(
    "content", [b"", b"short\n", b"one line\nand another\n", b"\xff\xfe" * 8, b"x" * 5000]
)
def test_a_file_that_holds_no_usable_password_is_refused(tmp_path, content):
    (tmp_path / "password").write_bytes(content)
    with pytest.raises(InputError, match="--password-file"):
        Access.of("127.0.0.1", tmp_path / "password")


def test_nothing_is_shown_without_the_password_and_guessing_is_slowed(day, password_file):
    visitor = Visitor(day, password_file=password_file)
    for address in ("/", "/alive", "/export?what=readings", "/static/page.css", "/nowhere"):
        refusal = visitor.get(address, 401)
        assert refusal.headers["WWW-Authenticate"].startswith("Basic ")
        assert "rto-1" not in refusal.text
    visitor.get("/", auth=("anyone", PASSWORD))
    for number in range(10):
        visitor.get("/", 401, auth=("anyone", f"guess {number}"))
    visitor.get("/", 429, auth=("anyone", PASSWORD))


def test_on_loopback_only_loopbacks_names_are_answered(day):
    visitor = Visitor(day)
    for host in ("localhost:8080", "127.0.0.1", "[::1]:80"):
        visitor.get("/alive", 204, headers={"Host": host})
    for host in ("example.com", "localhost.example.com", "127.0.0.1.example.com:8080"):
        assert "rto-1" not in visitor.get("/", 421, headers={"Host": host}).text


def test_it_tells_systemd_when_it_is_ready_holds_its_port_and_stops_on_sigterm(day, cpms, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(60)
        with Serving("--db", day, env=os.environ | {"NOTIFY_SOCKET": str(tmp_path / "notify")}) as server:
            assert systemd.recv(100) == b"READY=1"
            fetch = build_opener(ProxyHandler({})).open
            with fetch(server.url + "export?what=readings") as response:
                assert len(response.readlines()) == 1 + 2 * 720
            with pytest.raises(HTTPError, match="421"):
                fetch(Request(server.url, headers={"Host": "example.com"}))
            assert (
                "another program is using it"
                in cpms("web", "--db", day, "--port", server.port, status=2).stderr
            )
            server.process.terminate()
            assert server.process.wait(60) == 0


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--db", "absent.db"), "There is no journal at absent.db"),
        # With no journal it could not come to listen, even if the guard failed.
        (("--db", "absent.db", "--host", "0.0.0.0"), "needs a password"),
        (("--dir", "."), "No collector has used"),
        (("--dir", ".", "--db", "absent.db"), "not both"),
    ],
)
def test_it_does_not_start_on_a_mistake(cpms, flags, message):
    assert message in cpms("web", "--port", 0, *flags, status=2).stderr
