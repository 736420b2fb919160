"""Made-up headers, sent to the app's own address."""

from contextlib import closing
from http.client import HTTPConnection

import pytest

from spanwise.web.guard import LARGEST_REQUEST
from spanwise.web.server import _listening

SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "c3Bhbndpc2UgdGVzdGluZw==",
}


def ask(server, headers, path="/", method="GET"):
    with closing(HTTPConnection("127.0.0.1", server.port, timeout=30)) as connection:
        connection.request(
            method, path, headers={name: value.format(server.port) for name, value in headers.items()}
        )
        return connection.getresponse()


@pytest.mark.parametrize(
    "headers",
    [{}, {"Origin": "http://127.0.0.1:{}"}, {"Host": "localhost:{}", "Origin": "http://localhost:{}"}],
)
def test_its_own_pages_are_served(server, headers):
    assert ask(server, headers).status == 200
    assert ask(server, headers | UPGRADE, SOCKET).status == 101


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example:{}"},
        {"Host": "other.example:{}", "Origin": "http://other.example:{}"},
        {"Host": "127.0.0.1.other.example:{}"},
        {"Host": "other.example", "X-Forwarded-Host": "127.0.0.1:{}"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "http://127.0.0.1:{}.other.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"},
    ],
)
def test_foreign_hosts_and_origins_are_refused(server, headers):
    assert ask(server, headers).status == 403
    assert ask(server, headers | UPGRADE, SOCKET).status == 403
    assert ask(server, headers, SOCKET.replace("websocket", "polling")).status == 403


def test_the_page_cannot_be_framed(server):
    assert "frame-ancestors 'none'" in ask(server, {}).headers["content-security-policy"]


def test_a_large_upload_is_refused_before_it_is_read(server):
    upload = "/_nicegui/client/x/upload/1"
    assert ask(server, {"Content-Length": str(LARGEST_REQUEST + 1)}, upload, "POST").status == 413
    assert ask(server, {"Transfer-Encoding": "chunked"}, upload, "POST").status == 411


def test_it_listens_on_this_computer_only_and_says_when_the_port_is_taken(cli):
    with _listening(0) as taken:
        address, port = taken.getsockname()
        ran = cli("serve", "--port", port)
    assert address == "127.0.0.1"
    assert ran.code == 2
    assert f"port {port}" in ran.err
    assert "--port" in ran.err
