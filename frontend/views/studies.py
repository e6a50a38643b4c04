from uuid import UUID

from django.contrib import messages
from django.db.models import Count, Prefetch
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from frontend.forms.studies import MemberForm, ParticipantForm, SessionForm, StudyForm
from frontend.views.gate import SignedIn, fetch, refusals_shown
from sessions.models import Membership, Participant, Session, Study
from sessions.studies import rules


def index(request: SignedIn) -> HttpResponse:
    studies = Study.objects.restrict(request.user, "view").annotate(enrolled=Count("participants"))
    live = (
        Session.objects.restrict(request.user, "view").filter(ended_at=None).exclude(gateway=None)
    )
    context = {
        "studies": studies.order_by("name"),
        "live": live.select_related("participant__study", "gateway"),
    }
    return render(request, "frontend/studies/index.html", context)


def create(request: SignedIn) -> HttpResponse:
    form = StudyForm(request.POST or None)
    if form.is_valid():
        return redirect("study", rules.create_study(request.user, **form.cleaned_data).pk)
    context = {"form": form, "title": "New study", "submit": "Create study"}
    return render(request, "frontend/form.html", context)


def edit(request: SignedIn, pk: UUID) -> HttpResponse:
    study = fetch(request, Study, pk, "manage")
    form = StudyForm(request.POST or None, instance=study)
    if form.is_valid():
        return redirect("study", form.save().pk)
    context = {"form": form, "title": "Edit study", "submit": "Save", "study": study}
    return render(request, "frontend/form.html", context)


def detail(request: SignedIn, pk: UUID) -> HttpResponse:
    study = fetch(request, Study, pk)
    under_way = Prefetch("sessions", Session.objects.filter(ended_at=None), "open_sessions")
    context = {
        "study": study,
        "participants": study.participants.prefetch_related(under_way),
        "gateways": study.gateways.all(),
        "members": study.memberships.select_related("user"),
        "may_run": study.allows(request.user, "run"),
        "may_manage": study.allows(request.user, "manage"),
    }
    return render(request, "frontend/studies/study.html", context)


def enrol(request: SignedIn, pk: UUID) -> HttpResponse:
    study = fetch(request, Study, pk, "run")
    return _participant_form(request, Participant(study=study), "Enrol a participant", "Enrol")


def edit_participant(request: SignedIn, pk: UUID) -> HttpResponse:
    person = fetch(request, Participant, pk, "run")
    return _participant_form(request, person, f"Edit {person}", "Save")


def _participant_form(
    request: SignedIn, person: Participant, title: str, submit: str
) -> HttpResponse:
    form = ParticipantForm(request.POST or None, instance=person)
    if form.is_valid():
        return redirect("participant", form.save().pk)
    context = {"form": form, "title": title, "submit": submit, "study": person.study}
    return render(request, "frontend/form.html", context)


def participant(request: SignedIn, pk: UUID) -> HttpResponse:
    person = fetch(request, Participant, pk)
    context = {
        "participant": person,
        "study": person.study,
        "sessions": person.sessions.select_related("gateway"),
        "form": SessionForm(request.user, person.study),
        "may_run": person.allows(request.user, "run"),
        "may_manage": person.allows(request.user, "manage"),
    }
    return render(request, "frontend/studies/participant.html", context)


def add_member(request: SignedIn, pk: UUID) -> HttpResponse:
    study = fetch(request, Study, pk, "manage")
    form = MemberForm(request.POST or None)
    if form.is_valid():
        with refusals_shown(request):
            name = form.cleaned_data["username"]
            if link := rules.add_member(study, **form.cleaned_data):
                context = {"study": study, "username": name, "link": link}
                return render(request, "frontend/studies/invitation.html", context)
            messages.success(request, f"{name} is on the team.")
            return redirect("study", study.pk)
    page = {"form": form, "title": "Add to the team", "submit": "Add", "study": study}
    return render(request, "frontend/form.html", page)


@require_POST
def remove_member(request: SignedIn, pk: UUID) -> HttpResponse:
    membership = fetch(request, Membership, pk, "manage")
    with refusals_shown(request):
        rules.remove_member(membership)
        if membership.user == request.user:
            return redirect("studies")
    return redirect("study", membership.study_id)
