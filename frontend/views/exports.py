from uuid import UUID

from django.http import FileResponse, Http404, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from frontend.views.gate import SignedIn, fetch, study_context
from sessions.exports.work import request_export
from sessions.models import Export, StoredRecording, Study
from sessions.storage import Download


@require_POST
def of_study(request: SignedIn, pk: UUID) -> HttpResponse:
    return redirect("converted", request_export(fetch(request, Study, pk)).pk)


@require_POST
def of_recording(request: SignedIn, pk: UUID) -> HttpResponse:
    stored = fetch(request, StoredRecording, pk)
    return redirect("converted", request_export(stored.session.participant.study, stored).pk)


def detail(request: SignedIn, pk: UUID) -> HttpResponse:
    export = fetch(request, Export, pk)
    context = study_context(request, export.study) | {"export": export}
    return render(request, "frontend/recordings/export.html", context)


def download(request: SignedIn, pk: UUID) -> FileResponse:
    export = fetch(request, Export, pk)
    if not export.file:
        raise Http404
    return Download(export.file, export.file_name)
