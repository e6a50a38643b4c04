from uuid import UUID

from django.http import HttpResponse, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from frontend.views.gate import SignedIn, fetch
from sessions.jobs import queue
from sessions.models import Job


@never_cache
def progress(request: SignedIn, pk: UUID) -> JsonResponse:
    job = fetch(request, Job, pk)
    return JsonResponse(
        {
            "finished": job.is_finished,
            "fraction": job.fraction,
            "stage": job.stage,
            "losses": job.losses,
        }
    )


@require_POST
def cancel(request: SignedIn, pk: UUID) -> HttpResponse:
    queue.cancel(fetch(request, Job, pk, "run"))
    return HttpResponse(status=204)
