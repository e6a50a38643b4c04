import hashlib
from datetime import timedelta
from uuid import uuid4

import pytest
from django.forms import model_to_dict
from django.utils import timezone

from sessions.gateways import commands, pairing
from sessions.models import Gateway, StoredRecording
from sessions.studies import rules
from sessions.training.requests import request_model
from tests.support.lab_rows import cued, enrol, work
from tests.support.signals import rehearsed


def headers(token, protocol="1"):
    return {"Authorization": f"Bearer {token}", "Graspline-Protocol": protocol}


def put(client, token, data, digest=None, **options):
    path = f"/gateway/logs/{digest or hashlib.sha256(data).hexdigest()}"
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


def test_a_log_counts_once_and_stays_with_its_session_after_a_handover(client, lab, tmp_path):
    data = rehearsed(tmp_path, "paskett-2-individual", 1, lab.session.pk).read_bytes()
    rules.end_session(lab.session)
    rules.start_session(enrol(lab.study, "P02"), lab.gateway, lab.owner)
    assert [put(client, lab.token, data).status_code for _ in range(2)] == [200, 200]
    stored = StoredRecording.objects.get()
    assert (stored.session, stored.purpose, stored.simulated) == (lab.session, "training", True)
    assert [trial.movement for trial in stored.trials.all()][:2] == ["Close hand", "Open hand"]
    with stored.file.open() as file:
        assert file.read() == data


def test_a_log_that_is_damaged_or_someone_elses_is_refused(client, lab, tmp_path):
    foreign = rehearsed(tmp_path, "baseline").read_bytes()
    assert "arrived damaged" in put(client, lab.token, foreign, "0" * 64).json()["error"]
    assert "cut short" in put(client, lab.token, foreign[:900]).json()["error"]
    assert "not from a session of this gateway" in put(client, lab.token, foreign).json()["error"]
    assert not StoredRecording.objects.exists()


def test_a_gateway_gets_only_the_model_that_was_sent_to_it(client, lab, tmp_path):
    model = request_model(lab.session, [cued(lab.session, tmp_path)], "mkf")
    work()
    model.refresh_from_db()
    path = f"/gateway/models/{model.pk}"
    assert client.get(path, headers=headers(lab.token)).status_code == 404
    commands.assign(lab.gateway, model)
    content = client.get(path, headers=headers(lab.token)).getvalue()
    assert hashlib.sha256(content).hexdigest() == Gateway.objects.get().assignment().model.sha256
