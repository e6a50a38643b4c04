"""Starting and ending studies and sessions, and changing a study's team."""

from collections.abc import Mapping

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from decoding.errors import InputError
from sessions.access import Role
from sessions.gateways import commands
from sessions.models import Gateway, Membership, Participant, Session, SignInLink, Study, User


@transaction.atomic
def create_study(owner: User, name: str, description: str = "") -> Study:
    study = Study.objects.create(name=name, description=description)
    Membership.objects.create(study=study, user=owner, role=Role.OWNER)
    return study


@transaction.atomic
def add_member(study: Study, username: str, role: str) -> str | None:
    """For someone new to the lab, this makes the account and returns their sign-in link."""
    user, link = User.objects.filter(username__iexact=username).first(), None
    if user is None:
        user = User.objects.create_user(username)
        link = SignInLink.issue(user, lands_on="/account/password")
    Membership.objects.update_or_create(study=study, user=user, defaults={"role": role})
    _require_owner(study)
    return link


@transaction.atomic
def remove_member(membership: Membership) -> None:
    membership.delete()
    _require_owner(membership.study)


def _require_owner(study: Study) -> None:
    if not study.memberships.filter(role=Role.OWNER).exists():
        raise InputError(f"{study} needs an owner: make someone else an owner first")


def free_gateways(user: User, study: Study) -> QuerySet[Gateway]:
    """Paired and in no session. Taking one from another study is for that study's owners."""
    allowed = Gateway.objects.restrict(user, "run").filter(study=study)
    allowed |= Gateway.objects.restrict(user, "manage")
    busy = Session.objects.filter(ended_at=None).exclude(gateway=None).values("gateway")
    return allowed.exclude(token_hash="").exclude(pk__in=busy).select_related("study")


@transaction.atomic
def start_session(participant: Participant, gateway: Gateway | None, user: User) -> Session:
    """A gateway from another of the user's studies moves to this one."""
    if gateway and gateway.current_session():
        raise InputError(f"{gateway} is in another session: end that one first")
    session = Session.objects.create(
        participant=participant,
        number=participant.sessions.count() + 1,
        gateway=gateway,
        started_by=user,
    )
    if gateway:
        Gateway.objects.filter(pk=gateway.pk).update(study=participant.study)
        commands.assign(gateway, None)
    return session


@transaction.atomic
def end_session(session: Session) -> None:
    """The wearer keeps control of the hand, and the gateway goes on logging to its own disk."""
    ended = Session.objects.filter(pk=session.pk, ended_at=None).update(ended_at=timezone.now())
    if ended and session.gateway:
        commands.assign(session.gateway, None)
        commands.tell_viewers(session.pk, "ended")


@transaction.atomic
def choose_channels(session: Session, choices: Mapping[str, str]) -> None:
    """Anything but ``use`` or ``leave_out`` leaves a channel to the signal check."""
    session = Session.objects.select_for_update().get(pk=session.pk)
    merged = {**session.channel_choices, **choices}
    session.channel_choices = {
        name: choice for name, choice in merged.items() if choice in Session.Choice.values
    }
    session.save(update_fields=["channel_choices"])
