from django.contrib.auth.views import LoginView, LogoutView
from django.urls import path

from frontend.views import accounts, gateways, jobs, recordings, sessions, studies, training

urlpatterns = [
    path(
        "sign-in", LoginView.as_view(template_name="frontend/accounts/sign_in.html"), name="sign-in"
    ),
    path("sign-out", LogoutView.as_view(), name="sign-out"),
    path("s/sign-in/<token>", accounts.follow_link, name="sign-in-link"),
    path("account/password", accounts.password, name="password"),
    path("", studies.index, name="studies"),
    path("studies/new", studies.create, name="create-study"),
    path("studies/<uuid:pk>", studies.detail, name="study"),
    path("studies/<uuid:pk>/edit", studies.edit, name="edit-study"),
    path("studies/<uuid:pk>/enrol", studies.enrol, name="enrol"),
    path("studies/<uuid:pk>/team", studies.add_member, name="add-member"),
    path("studies/<uuid:pk>/pair", gateways.create, name="create-gateway"),
    path("members/<uuid:pk>/remove", studies.remove_member, name="remove-member"),
    path("gateways/<uuid:pk>", gateways.detail, name="gateway"),
    path("gateways/<uuid:pk>/code", gateways.new_code, name="gateway-code"),
    path("gateways/<uuid:pk>/revoke", gateways.revoke, name="revoke-gateway"),
    path("participants/<uuid:pk>", studies.participant, name="participant"),
    path("participants/<uuid:pk>/edit", studies.edit_participant, name="edit-participant"),
    path("participants/<uuid:pk>/start", sessions.start, name="start-session"),
    path("sessions/<uuid:pk>", sessions.next_step, name="session"),
    path("sessions/<uuid:pk>/signal", sessions.signal, name="signal"),
    path("sessions/<uuid:pk>/channels", sessions.choose_channels, name="choose-channels"),
    path("sessions/<uuid:pk>/record", sessions.record, name="record"),
    path("sessions/<uuid:pk>/cues", sessions.start_cues, name="start-cues"),
    path("sessions/<uuid:pk>/upload", recordings.upload, name="upload"),
    path("sessions/<uuid:pk>/train", training.train, name="train"),
    path("sessions/<uuid:pk>/live", sessions.live, name="live"),
    path("sessions/<uuid:pk>/end", sessions.end, name="end-session"),
    path("recordings/<uuid:pk>", recordings.detail, name="recording"),
    path("recordings/<uuid:pk>/columns", recordings.choose_columns, name="choose-columns"),
    path("recordings/<uuid:pk>/trials", recordings.change_trials, name="change-trials"),
    path("recordings/<uuid:pk>/file", recordings.download, name="download-recording"),
    path("recordings/<uuid:pk>/remove", recordings.remove, name="remove-recording"),
    path("models/<uuid:pk>", training.detail, name="model"),
    path("models/<uuid:pk>/send", training.send, name="send-model"),
    path("models/<uuid:pk>/file", training.download, name="download-model"),
    path("jobs/<uuid:pk>", jobs.progress, name="job"),
    path("jobs/<uuid:pk>/cancel", jobs.cancel, name="cancel-job"),
]
