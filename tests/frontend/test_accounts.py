from datetime import timedelta

from django.utils import timezone

from sessions.models import SignInLink, User
from sessions.studies import team

PASSWORD = "seven brisk otters"


def test_a_link_signs_in_once(client, lab):
    link = SignInLink.issue(lab.owner, "/studies/new")
    assert link.rpartition("/")[2] not in str(SignInLink.objects.values())
    assert client.head(link).status_code == 405
    assert client.get(link, follow=True).context["user"] == lab.owner
    client.logout()
    assert client.get(link).status_code == 410
    assert client.get("/").status_code == 302


def test_an_old_link_does_not_work(client, lab):
    link = SignInLink.issue(lab.owner)
    SignInLink.objects.update(expires_at=timezone.now() - timedelta(seconds=1))
    assert client.get(link).status_code == 410


def test_first_account_links_die_once_there_is_an_account(client, db):
    link, spare = SignInLink.issue(None), SignInLink.issue(None)
    weak = client.post(link, {"username": "ada", "password1": "12345678", "password2": "12345678"})
    assert "too common" in weak.text
    client.post(link, {"username": "ada", "password1": PASSWORD, "password2": PASSWORD})
    assert client.get("/").context["user"] == User.objects.get()
    assert client.get(spare).status_code == 410


def test_a_password_changes_without_the_old_one_only_just_after_a_link(client, lab):
    lab.owner.set_password("forgotten long ago")
    lab.owner.save()
    new = {"new_password1": PASSWORD, "new_password2": PASSWORD}
    client.force_login(lab.owner)
    assert "old_password" in client.post("/account/password", new).context["form"].errors
    client.get(SignInLink.issue(lab.owner))
    client.post("/account/password", new)
    client.logout()
    assert client.post("/sign-in", {"username": "owner", "password": PASSWORD}).url == "/"


def test_sign_in_is_paused_after_five_wrong_passwords_but_not_for_others(client, lab):
    for user in (lab.owner, lab.viewer):
        user.set_password(PASSWORD)
        user.save()
    for _ in range(5):
        client.post("/sign-in", {"username": "owner", "password": "wrong"})
    paused = client.post("/sign-in", {"username": "owner", "password": PASSWORD})
    assert (paused.status_code, "Too many attempts" in paused.text) == (429, True)
    assert client.post("/sign-in", {"username": "viewer", "password": PASSWORD}).url == "/"


def test_an_invitation_admits_one_person_in_its_role(client, lab):
    link = team.invite(lab.study, "viewer")
    client.force_login(lab.owner)
    client.post(link)
    assert lab.study.allows(lab.owner, "manage")
    client.logout()
    assert "already exists" in client.post(link, {"username": "OWNER"}).text
    client.post(link, {"username": "ada", "password1": PASSWORD, "password2": PASSWORD})
    assert lab.study.memberships.get(user__username="ada").role == "viewer"
    client.force_login(lab.outsider)
    assert client.post(link).status_code == 410
    client.post(team.invite(lab.study, "experimenter"))
    assert lab.study.allows(lab.outsider, "run")
