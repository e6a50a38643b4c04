from typing import Any
from uuid import UUID

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpResponse
from django.shortcuts import redirect, render

from decoding.errors import InputError
from frontend.forms.trials import ImportForm
from frontend.views.gate import SignedIn, fetch, study_context
from sessions.imports.sheets import import_table
from sessions.models import Study

_ROWS_SHOWN = 100


def import_sheet(request: SignedIn, pk: UUID) -> HttpResponse:
    """The table travels in the preview's form, so nothing is kept until it is confirmed."""
    study = fetch(request, Study, pk, "run")
    context: dict[str, Any] = study_context(request, study, "trials")
    if not context["may_analyse"]:
        raise PermissionDenied
    form = ImportForm(request.POST or None, request.FILES or None)
    if form.is_valid():
        sheet, text, name = (form.cleaned_data[key] for key in ("sheet", "text", "name"))
        keep = "confirm" in request.POST
        try:
            preview = import_table(study, request.user, sheet, text, name, keep=keep)
        except InputError as error:
            form.add_error(None, f"{error}.")
        else:
            if keep and not preview.errors:
                messages.success(request, f"{len(preview.new)} rows were imported from {name}.")
                return redirect("trials" if sheet == "trials" else "results", pk)
            context |= {"preview": preview, "sheet": sheet, "text": text, "name": name}
    context |= {"form": form, "shown": f":{_ROWS_SHOWN}"}
    return render(request, "frontend/trials/import.html", context)
