from uuid import UUID

from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from frontend.forms.accounts import NewAccountForm
from frontend.forms.studies import InvitationForm
from frontend.views.gate import SignedIn, fetch, refusals_shown
from frontend.views.signing_in import sign_in
from sessions.models import Membership, Study
from sessions.studies import team


def invite(request: SignedIn, pk: UUID) -> HttpResponse:
    study = fetch(request, Study, pk, "manage")
    form = InvitationForm(request.POST or None)
    if form.is_valid():
        role = form.cleaned_data["role"]
        context = {"study": study, "role": role, "link": team.invite(study, role)}
        return render(request, "frontend/studies/invitation.html", context)
    page = {"form": form, "title": "Invite someone", "submit": "Make a link", "study": study}
    return render(request, "frontend/form.html", page)


@login_not_required
@never_cache
def join(request: SignedIn, token: str) -> HttpResponse:
    invitation = team.find_invitation(token)
    if invitation is None:
        return render(request, "frontend/accounts/spent_link.html", status=410)
    form = None if request.user.is_authenticated else NewAccountForm(request.POST or None)
    if request.method == "POST" and (form is None or form.is_valid()):
        with refusals_shown(request), transaction.atomic():
            user = form.save() if form else request.user
            team.join(invitation, user)
            sign_in(request, user)
            return redirect("study", invitation.study_id)
    return render(request, "frontend/accounts/join.html", {"form": form, "invitation": invitation})


def change_member(request: SignedIn, pk: UUID) -> HttpResponse:
    member = fetch(request, Membership, pk, "manage")
    form = InvitationForm(request.POST or None, initial={"role": member.role})
    if form.is_valid():
        with refusals_shown(request):
            if "remove" in request.POST:
                team.remove_member(member)
                messages.success(request, f"{member.user} is no longer in {member.study}.")
            else:
                team.change_role(member, form.cleaned_data["role"])
            stays = member.study.allows(request.user, "view")
            return redirect("study", member.study_id) if stays else redirect("studies")
        member = fetch(request, Membership, pk)
    context = {"form": form, "member": member, "study": member.study}
    return render(request, "frontend/studies/member.html", context)
