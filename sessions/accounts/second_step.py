"""Two-factor sign-in: a code from an authenticator app, or one of ten recovery codes."""

from django.db import transaction
from django_otp import devices_for_user, match_token
from django_otp.plugins.otp_static.models import StaticDevice, StaticToken
from django_otp.plugins.otp_totp.models import TOTPDevice

from sessions.accounts.models import User

_RECOVERY_CODES = 10


def is_on(user: User) -> bool:
    return bool(TOTPDevice.objects.filter(user=user, confirmed=True).exists())


def unconfirmed_app(user: User) -> TOTPDevice:
    waiting = {"user": user, "confirmed": False, "name": "App"}
    return TOTPDevice.objects.filter(**waiting).first() or TOTPDevice.objects.create(**waiting)


@transaction.atomic
def turn_on(app: TOTPDevice, code: str) -> list[str] | None:
    """The recovery codes, or None if the code is wrong."""
    if not app.verify_token(_tidied(code)):
        return None
    app.confirmed = True
    app.save()
    sheet = StaticDevice.objects.create(user=app.user, name="Recovery codes")
    codes = [StaticToken.random_token() for _ in range(_RECOVERY_CODES)]
    StaticToken.objects.bulk_create(StaticToken(device=sheet, token=code) for code in codes)
    return codes


def accepts(user: User, code: str) -> bool:
    """A code works once. Each wrong one doubles the wait before the next is looked at."""
    if match_token(user, _tidied(code)) is None:
        return False
    # The app is tried before the recovery codes, and must not be slowed by their use.
    for device in devices_for_user(user):
        device.throttle_reset()
    return True


@transaction.atomic
def turn_off(user: User) -> None:
    TOTPDevice.objects.filter(user=user).delete()
    StaticDevice.objects.filter(user=user).delete()


def _tidied(code: str) -> str:
    return "".join(filter(str.isalnum, code.lower()))
