"""Which servers a gateway will talk to."""

import ssl
from contextlib import contextmanager
from threading import Thread

import pytest
import trustme
from websockets.sync.server import serve

from decoding.errors import InputError
from devices.store import Pairing, Server
from devices.uplink.client import greet
from devices.uplink.link import Link
from devices.uplink.trust import read_authority, require_private
from tests.support.processes import eventually

AUTHORITY = trustme.CA()
PEM = AUTHORITY.cert_pem.bytes().decode()


@pytest.mark.parametrize("url", ["http://lab.example.org", "http://127.0.0.1.example.org:80"])
def test_plain_http_to_another_machine_must_be_asked_for(url):
    with pytest.raises(InputError, match="--allow-http"):
        require_private(Server(server=url))
    require_private(Server(server=url, allow_http=True))
    for safe in ("http://localhost:8000", "http://[::1]:8000", "https://lab.example.org"):
        require_private(Server(server=safe))


@contextmanager
def tls_server(name):
    """It keeps each token that reaches it."""
    context, tokens = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), []
    AUTHORITY.issue_cert(name).configure_cert(context)

    def answer(connection, request):
        tokens.append(request.headers["Authorization"])
        return connection.respond(200, "{}")

    with serve(print, "127.0.0.1", 0, ssl=context, process_request=answer) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        yield f"https://127.0.0.1:{server.socket.getsockname()[1]}", tokens


@pytest.mark.parametrize(
    ("name", "authority"),
    [("127.0.0.1", ""), ("other.example.org", PEM)],
    ids=["unknown authority", "wrong name"],
)
def test_a_server_that_cannot_prove_itself_never_gets_the_token(name, authority):
    with tls_server(name) as (url, tokens):
        pairing = Pairing(server=url, token="secret", authority=authority)
        with pytest.raises(InputError, match="certificate cannot be trusted"):
            greet(pairing)
        (link := Link(pairing, print)).start()
        eventually(lambda: "certificate cannot be trusted" in link.state)
        link.close()
    assert tokens == []


@pytest.mark.parametrize(
    "content",
    [ssl.PEM_cert_to_DER_cert(PEM), PEM.encode("utf-16"), f"# Universität\n{PEM}".encode()],
    ids=["der", "utf-16", "remarks"],
)
def test_an_authority_is_read_however_it_was_exported(tmp_path, content):
    (file := tmp_path / "ca.cer").write_bytes(content)
    assert read_authority(file).strip() == PEM.strip()


def test_a_labs_own_authority_is_trusted_once_given(tmp_path):
    (file := tmp_path / "ca.pem").write_text("\ufeff" + PEM.replace("\n", "\r\n"))
    with tls_server("127.0.0.1") as (url, tokens):
        greet(Pairing(server=url, token="secret", authority=read_authority(file)))
    assert tokens == ["Bearer secret"]
    for wrong in ("", "not one", "ü", PEM + AUTHORITY.private_key_pem.bytes().decode()):
        file.write_text(wrong)
        with pytest.raises(InputError, match="must hold a certificate"):
            read_authority(file)
