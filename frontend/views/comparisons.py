from uuid import UUID

from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache

from frontend.figures.training import comparison_figure
from frontend.forms.training import CompareForm
from frontend.views.gate import SignedIn, fetch, refusals_shown, session_context
from sessions.jobs import queue
from sessions.models import Comparison, Session, StoredRecording
from sessions.studies.rules import live_or_own
from sessions.training.comparing import request_comparison
from sessions.training.requests import suggested, trainable


def compare(request: SignedIn, pk: UUID) -> HttpResponse:
    posting = request.method == "POST"
    session = fetch(request, Session, pk, "run" if posting else "view")
    offered = trainable(StoredRecording.objects.restrict(request.user, "view"), session)
    form = CompareForm(offered, suggested(offered, session), request.POST if posting else None)
    if form.is_valid():
        with refusals_shown(request):
            return redirect("comparison", request_comparison(session, **form.request()).pk)
    earlier = Comparison.objects.restrict(request.user, "view")
    context = session_context(request, session, "train") | {
        "form": form,
        "offered": list(zip(offered, form["recordings"], strict=True)),
        "comparisons": earlier.filter(session__participant=session.participant_id),
    }
    return render(request, "frontend/training/compare.html", context)


@never_cache
def detail(request: SignedIn, pk: UUID) -> HttpResponse:
    """Posting to it cancels what has not finished. ``?stamp`` says only how the jobs stand."""
    comparison = fetch(request, Comparison, pk, "run" if request.method == "POST" else "view")
    contenders = list(comparison.contenders.select_related("job").defer("traces"))
    waiting = [each for each in contenders if not each.job.is_finished]
    if request.method == "POST":
        for each in waiting:
            queue.cancel(each.job)
        return redirect("comparison", pk)
    stamp = ",".join(each.job.state for each in contenders)
    if "stamp" in request.GET:
        return HttpResponse(stamp, "text/plain")
    done = [each for each in contenders if each.result]
    context = session_context(request, live_or_own(comparison.session), "train") | {
        "comparison": comparison,
        "recordings": comparison.recordings.defer("contents", "overview"),
        "contenders": contenders,
        "waiting": waiting,
        "done": done,
        "stamp": stamp,
        "by_target": list(zip(*(each.result["scores"]["targets"] for each in done), strict=True)),
        "figure": comparison_figure(done) if done else None,
    }
    return render(request, "frontend/training/comparison.html", context)
