import hashlib
from datetime import timedelta
from uuid import uuid4

import pytest
from django.forms import model_to_dict
from django.utils import timezone

from sessions.gateways import commands, pairing
from sessions.models import Gateway
from sessions.training.requests import request_model
from tests.support.lab_rows import cued, work


def headers(token, protocol="1"):
    return {"Authorization": f"Bearer {token}", "Graspline-Protocol": protocol}


def put(client, token, data, **options):
    path = f"/gateway/uploads/{hashlib.sha256(data).hexdigest()}"
    return client.put(path, data, headers=headers(token, **options))


def pair(client, code):
    return client.post("/gateway/pair", {"code": code}, "application/json")


def test_a_code_works_once_and_only_hashes_are_stored(client, lab):
    code = pairing.issue_code(lab.gateway)
    assert code not in str(model_to_dict(Gateway.objects.get()))
    token = pair(client, code.lower().replace("-", " ")).json()["token"]
    assert token not in str(model_to_dict(Gateway.objects.get()))
    assert pairing.authenticate(f"Bearer {token}") == lab.gateway
    assert pairing.authenticate(f"Bearer {lab.token}") is None
    assert pair(client, code).status_code == pair(client, "").status_code == 403


def test_an_old_code_does_not_work(client, lab):
    code = pairing.issue_code(lab.gateway)
    Gateway.objects.update(code_expires_at=timezone.now() - timedelta(seconds=1))
    assert "too old" in pair(client, code).json()["error"]


def test_a_revoked_token_or_a_researchers_cookie_opens_nothing(client, lab):
    pairing.revoke(lab.gateway)
    client.force_login(lab.owner)
    for token in (lab.token, ""):
        assert put(client, token, b"log").status_code == 401
        assert client.get(f"/gateway/models/{uuid4()}", headers=headers(token)).status_code == 401


@pytest.mark.parametrize(("protocol", "older"), [("2", "server"), ("0", "gateway")])
def test_a_gateway_of_another_protocol_is_told_which_side_to_upgrade(client, lab, protocol, older):
    assert f"on the {older}" in put(client, lab.token, b"", protocol=protocol).json()["error"]


def test_a_gateway_gets_only_the_model_that_was_sent_to_it(client, lab, tmp_path):
    model = request_model(lab.session, [cued(lab.session, tmp_path)], "mkf")
    work()
    model.refresh_from_db()
    path = f"/gateway/models/{model.pk}"
    assert client.get(path, headers=headers(lab.token)).status_code == 404
    commands.assign(lab.gateway, model)
    content = client.get(path, headers=headers(lab.token)).getvalue()
    assert hashlib.sha256(content).hexdigest() == Gateway.objects.get().assignment().model.sha256
