from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.urls import URLResolver, include, path, register_converter
from django.urls.converters import UUIDConverter
from django.utils.module_loading import import_string
from django.views.generic import RedirectView
from drf_spectacular.generators import SchemaGenerator
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerView
from rest_framework.request import Request

from accounts.product_config import product_configs
from billing_project.web import health
from core.api.errors import not_found, only_get
from core.storage.folder import signed_file

_rendered: dict[type, bytes] = {}  # By the class of the renderer.


class IdConverter(UUIDConverter):
    regex = UUIDConverter.regex.replace("a-f", "a-fA-F")


register_converter(IdConverter, "id")


# The schema needs no token and takes seconds to make, so a process makes each format once.
class SchemaView(SpectacularAPIView):
    def _get_schema_response(self, request: Request) -> HttpResponse:
        renderer = request.accepted_renderer
        if type(renderer) not in _rendered:
            _rendered[type(renderer)] = renderer.render(SchemaGenerator().get_schema(public=True), renderer_context={})
        response = HttpResponse(_rendered[type(renderer)], content_type=f"{renderer.media_type}; charset=utf-8")
        response["Content-Disposition"] = f'inline; filename="Duebook.{renderer.format}"'
        return response


def _product_routes(*, busy: bool) -> list[URLResolver]:
    return [path("", include(urls)) for each in product_configs() if each.has_busy_routes == busy for urls in each.urls]


def _not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    for product in product_configs():
        for prefix, view in product.not_found_views.items():
            if request.path_info.startswith(prefix):
                return import_string(view)(request, exception)
    return not_found(request, exception)


urlpatterns = [
    path("", RedirectView.as_view(url="/admin/")),
    path("admin", RedirectView.as_view(url="/admin/")),
    path("admin/", include("backoffice.login.pages")),
    path("admin/", include("backoffice.reports.page")),
    path("admin/", include("backoffice.closing.page")),
    path("admin/", include("backoffice.search")),
    path("admin/", include("backoffice.dashboard.first_steps")),
    path("", include("backoffice.monitor.pages")),
    path("admin/", admin.site.urls),
    path("", include("portal.urls")),
    path("favicon.ico", RedirectView.as_view(url="/static/duebook/icon.svg")),  # A PDF's tab asks for it.
    path("health", health.ready),
    path("health/live", health.live),
    path("health/ready", health.ready),
    *_product_routes(busy=True),  # Paths are tried in order.
    path("api/billing/payments/health", health.ready),
    path("api/schema", only_get(SchemaView.as_view()), name="schema"),
    path("api/docs", only_get(SpectacularSwaggerView.as_view(url_name="schema"))),
    path("swagger", only_get(RedirectView.as_view(url="/api/docs"))),
    path("files/<str:token>", only_get(signed_file), name="stored-file"),
    path("", include("events.api")),
    path("", include("approvals.api")),
    path("", include("ledger.api")),
    path("", include("backoffice.closing.api")),
    path("", include("usage.api")),
    path("", include("invoicing.api.urls")),
    path("", include("payments.api.urls")),
    *_product_routes(busy=False),
    path("", include("backoffice.reports.api")),
    path("", include("accounting.api")),
    path("", include("portal.api")),
]

handler400 = "core.api.errors.bad_request"
handler403 = "backoffice.login.forbidden.not_allowed"
handler404 = _not_found
handler500 = "core.api.errors.server_error"
