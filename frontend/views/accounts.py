import time

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import PasswordChangeForm, SetPasswordForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from frontend.forms.accounts import EmailForm, NewAccountForm, TokenForm
from frontend.views.gate import SignedIn
from sessions.models import ApiToken, SignInLink, User

_CAME_BY_LINK = "came_by_link_at"
_LINK_VOUCHES_S = 15 * 60


def sign_in(request: HttpRequest, user: User) -> None:
    """For someone whom a link has vouched for."""
    login(request, user, "django.contrib.auth.backends.ModelBackend")


@login_not_required
@never_cache
@require_http_methods(["GET", "POST"])
def follow_link(request: HttpRequest, token: str) -> HttpResponse:
    link = SignInLink.find(token)
    if link and link.user is None:
        form = NewAccountForm(request.POST or None)
        if not form.is_valid():
            context = {"form": form, "title": "Make the lab's first account", "submit": "Make it"}
            return render(request, "frontend/form.html", context)
        if link.spend():
            sign_in(request, form.save())
            return redirect(link.lands_on)
    elif link and link.user and link.spend():
        sign_in(request, link.user)
        request.session[_CAME_BY_LINK] = time.time()
        return redirect(link.lands_on)
    return render(request, "frontend/accounts/spent_link.html", status=410)


def password(request: SignedIn) -> HttpResponse:
    """Someone who has just come by a link need not know the old password."""
    vouched = time.time() - request.session.get(_CAME_BY_LINK, 0) < _LINK_VOUCHES_S
    known = request.user.has_usable_password() and not vouched
    form = (PasswordChangeForm if known else SetPasswordForm)(request.user, request.POST or None)
    if form.is_valid():
        update_session_auth_hash(request, form.save())
        request.session.pop(_CAME_BY_LINK, None)
        messages.success(request, "Your password is set.")
        return redirect("studies")
    context = {
        "form": form,
        "title": f"Set a password for {request.user}",
        "submit": "Set password",
    }
    return render(request, "frontend/form.html", context)


def email(request: SignedIn) -> HttpResponse:
    form = EmailForm(request.POST or None, instance=User.objects.get(pk=request.user.pk))
    if form.is_valid():
        form.save()
        return redirect("tokens")
    return render(
        request, "frontend/form.html", {"form": form, "title": "Alerts", "submit": "Save"}
    )


@never_cache
def tokens(request: SignedIn) -> HttpResponse:
    own = request.user.api_tokens
    if request.POST.get("revoke", "").isdecimal():
        own.filter(pk=request.POST["revoke"][:15]).delete()
        return redirect("tokens")
    form, token = TokenForm(request.POST or None), None
    if form.is_valid():
        form, token = TokenForm(), ApiToken.issue(request.user, form.cleaned_data["name"])
    context = {"form": form, "token": token, "tokens": own.all(), "site": settings.PUBLIC_URL}
    return render(request, "frontend/accounts/tokens.html", context)
