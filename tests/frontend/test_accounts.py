import re
from datetime import timedelta

import pytest
from django.utils import timezone
from django_otp.oath import totp
from django_otp.plugins.otp_totp.models import TOTPDevice

from sessions.accounts import second_step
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


@pytest.fixture
def ada(db, settings):
    settings.EMAIL_HOST = "mail.example.org"
    return User.objects.create_user("ada", "ada@example.org", PASSWORD)


def code_of(user, steps_on=0):
    return f"{totp(TOTPDevice.objects.get(user=user).bin_key, drift=steps_on):06}"


def turn_two_factor_on(client, user):
    client.force_login(user)
    client.get("/account/two-factor")
    codes = client.post("/account/two-factor", {"code": code_of(user)}).context["codes"]
    client.logout()
    return codes


def gets_in(client, code, password=PASSWORD):
    client.logout()
    first = client.post("/sign-in?next=/fleet", {"username": "ada", "password": password})
    assert (first.url, client.get("/").status_code) == ("/sign-in/code", 302)
    return client.post(first.url, {"code": code}).get("Location") == "/fleet"


def test_two_factor_starts_only_once_the_app_has_given_a_code(client, ada):
    client.force_login(ada)
    assert "wrong or used" in client.post("/account/two-factor", {"code": "nope"}).text
    client.logout()
    assert client.post("/sign-in", {"username": "ada", "password": PASSWORD}).url == "/"


def test_each_code_of_the_second_step_works_once(client, ada, settings):
    settings.OTP_TOTP_THROTTLE_FACTOR = settings.OTP_STATIC_THROTTLE_FACTOR = 0
    spare, *_ = turn_two_factor_on(client, ada)
    assert client.post("/sign-in/code", {"code": spare}).url == "/sign-in"
    for code in (code_of(ada, 1), f" {spare.upper()} "):
        assert [gets_in(client, code), gets_in(client, code)] == [True, False]


def test_wrong_codes_pause_the_second_step(client, ada):
    spare, *_ = turn_two_factor_on(client, ada)
    TOTPDevice.objects.update(
        throttling_failure_count=8, throttling_failure_timestamp=timezone.now()
    )
    assert not gets_in(client, code_of(ada, 1))
    told = client.post("/sign-in/code", {"code": spare}).text
    assert 0 < int(re.search(r"Wait (\d+) s", told)[1]) <= 128
    TOTPDevice.objects.update(throttling_failure_count=0)
    assert "You have 9 left" in client.post("/sign-in/code", {"code": spare}, follow=True).text
    assert "9 recovery codes left" in client.get("/account/two-factor").text


def test_two_factor_is_turned_off_with_a_code_or_just_after_a_link(client, ada):
    turn_two_factor_on(client, ada)
    client.force_login(ada)
    client.post("/account/two-factor")
    assert second_step.is_on(ada)
    client.get(SignInLink.issue(ada))
    client.post("/account/two-factor")
    assert not second_step.is_on(ada)


def test_a_reset_link_sets_the_password_once_and_leaves_the_second_step(
    client, ada, settings, mailoutbox
):
    settings.PUBLIC_URL, new = "https://lab.example.org", "nine slow herons"
    turn_two_factor_on(client, ada)
    for _ in range(5):
        client.post("/sign-in", {"username": "ada", "password": "forgotten"})
    answers = [
        client.post("/sign-in/forgotten", {"email": address}, follow=True)
        for address in ("nobody@example.org", "ADA@example.org")
    ]
    assert all("a link is on its way" in answer.text for answer in answers)
    (mail,) = mailoutbox
    link = re.search(r"https://lab.example.org(/s/reset/\S+)", mail.body)[1]
    client.post(client.get(link).url, {"new_password1": new, "new_password2": new})
    assert client.get("/").status_code == 302
    assert client.get(link).status_code == 410
    assert gets_in(client, code_of(ada, 1), new)
    for _ in range(5):
        client.post("/sign-in/forgotten", {"email": ada.email})
    assert len(mailoutbox) <= 3


def test_a_lab_with_no_e_mail_says_how_else_to_get_in(client, ada, settings, mailoutbox):
    settings.EMAIL_HOST = ""
    assert "run.py sign-in" in client.post("/sign-in/forgotten", {"email": ada.email}).text
    assert mailoutbox == []


def test_changing_the_address_takes_the_password(client, ada):
    client.force_login(ada)
    for password, kept in (("wrong", "ada@example.org"), (PASSWORD, "new@example.org")):
        client.post("/account/email", {"email": "new@example.org", "password": password})
        assert User.objects.get().email == kept
