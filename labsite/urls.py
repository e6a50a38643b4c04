from django.urls import include, path

from labsite.health import health

urlpatterns = [
    path("health", health),
    path("health/<slug:part>", health),
    path("", include("frontend.urls")),
    path("", include("sessions.gateways.routes")),
    path("", include("sessions.api.routes")),
]
