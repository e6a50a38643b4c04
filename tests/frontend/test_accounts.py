from datetime import timedelta

from django.utils import timezone

from sessions.models import SignInLink, User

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
