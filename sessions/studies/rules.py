"""Starting studies, and starting and ending sessions."""

from collections.abc import Mapping
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.utils import timezone

from decoding.errors import InputError
from sessions.access import Role
from sessions.gateways import commands
from sessions.models import Gateway, Membership, Participant, Session, Study, User


@transaction.atomic
def create_study(owner: User, name: str, description: str = "", **details: Any) -> Study:
    study = Study.objects.create(name=name, description=description, **details)
    Membership.objects.create(study=study, user=owner, role=Role.OWNER)
    return study


def live_or_own(session: Session) -> Session:
    """The participant's live session, so that Stop is at hand while looking at an older one."""
    live = session.participant.sessions.filter(ended_at=None).exclude(gateway=None)
    return session if session.is_live else live.first() or session


def free_gateways(user: User, study: Study) -> QuerySet[Gateway]:
    """Paired and in no session. Taking one from another study is for that study's owners."""
    allowed = Gateway.objects.restrict(user, "run").filter(study=study)
    allowed |= Gateway.objects.restrict(user, "manage")
    busy = Session.objects.filter(ended_at=None).exclude(gateway=None).values("gateway")
    return allowed.exclude(token_hash="").exclude(pk__in=busy).select_related("study")


@transaction.atomic
def start_session(participant: Participant, gateway: Gateway | None, user: User) -> Session:
    """A gateway from another of the user's studies moves to this one."""
    # Starts that race take turns, and the later one then sees the earlier.
    Participant.objects.select_for_update().get(pk=participant.pk)
    if gateway and Gateway.objects.select_for_update().get(pk=gateway.pk).current_session():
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
