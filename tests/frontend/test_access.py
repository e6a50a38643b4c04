"""Every route, tried by an owner, a teammate, a viewer, an outsider and nobody."""

import pytest
from django.db import transaction
from django.urls import reverse

from frontend.urls import urlpatterns
from sessions.training.requests import request_model
from tests.support.lab_rows import cued, upload, work
from tests.support.signals import synthetic, write_csv

OPEN_TO_ALL = {"sign-in", "sign-out", "sign-in-link"}
FOR_ANY_ACCOUNT = {"studies", "create-study", "password"}
# The method, the row that the route is about, and what the role must allow.
ROUTES = [
    ("get", "study", "view", ["study"]),
    ("get", "study", "run", ["enrol"]),
    ("get", "study", "manage", ["edit-study", "add-member", "create-gateway"]),
    ("post", "study", "run", ["enrol"]),
    ("post", "study", "manage", ["edit-study", "add-member", "create-gateway"]),
    ("post", "member", "manage", ["remove-member"]),
    ("get", "gateway", "view", ["gateway"]),
    ("post", "gateway", "manage", ["gateway-code", "revoke-gateway"]),
    ("get", "participant", "view", ["participant"]),
    ("post", "participant", "run", ["edit-participant", "start-session"]),
    ("get", "session", "view", ["session", "signal", "record", "train", "live"]),
    ("post", "session", "run", ["choose-channels", "start-cues", "upload", "train", "end-session"]),
    ("get", "period", "view", ["recording", "download-recording"]),
    ("post", "period", "run", ["change-trials"]),
    ("get", "upload", "run", ["choose-columns"]),
    ("post", "upload", "run", ["choose-columns", "remove-recording"]),
    ("get", "model", "view", ["model", "download-model"]),
    ("post", "model", "run", ["send-model"]),
    ("get", "job", "view", ["job"]),
    ("post", "job", "run", ["cancel-job"]),
]
ALLOWED = {"owner": ("view", "run", "manage"), "teammate": ("view", "run"), "viewer": ("view",)}


@pytest.fixture
def rows(lab, tmp_path):
    period = cued(lab.session, tmp_path)
    model = request_model(lab.session, [period], "mkf")
    work()
    return vars(lab) | {
        "member": lab.study.memberships.get(user=lab.viewer),
        "period": period,
        "upload": upload(lab.session, write_csv(tmp_path / "a.csv", synthetic(seconds=4))),
        "model": model,
        "job": model.job,
    }


def test_no_route_is_missing_from_this_table():
    listed = {name for *_, names in ROUTES for name in names}
    assert {route.name for route in urlpatterns} == listed | OPEN_TO_ALL | FOR_ANY_ACCOUNT


@pytest.mark.parametrize("who", ["owner", "teammate", "viewer", "outsider", "nobody"])
def test_each_route_admits_only_the_roles_that_it_should(client, rows, who):
    if who != "nobody":
        client.force_login(rows[who])
    for method, row, action, names in ROUTES:
        for name in names:
            with transaction.atomic():
                response = getattr(client, method)(reverse(name, args=[rows[row].pk]))
                response.getvalue()
                transaction.set_rollback(True)
            to_sign_in = response.get("Location", "").startswith("/sign-in")
            outcome = "sign in" if to_sign_in else response.status_code
            if who in ALLOWED:
                expected = (200, 204, 302) if action in ALLOWED[who] else (403,)
            else:
                expected = (404,) if who == "outsider" else ("sign in",)
            assert outcome in expected, (method, name)


@pytest.mark.parametrize("name", sorted(FOR_ANY_ACCOUNT))
def test_the_other_pages_need_a_sign_in_too(client, db, name):
    assert client.get(reverse(name)).url.startswith("/sign-in")


def test_the_list_of_studies_shows_only_ones_own(client, lab):
    client.force_login(lab.outsider)
    page = client.get("/").text
    assert "Elsewhere" in page
    assert "Grip" not in page
    assert "P01" not in page
