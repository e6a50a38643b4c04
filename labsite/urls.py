from django.urls import include, path

urlpatterns = [
    path("", include("frontend.urls")),
    path("", include("sessions.gateways.routes")),
    path("", include("sessions.api.routes")),
]
