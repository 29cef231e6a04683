from django.urls import include, path

from backoffice.monitor import pages
from invoicing.admin.holds import HoldBilling, ReleaseHold

_NEXT_RUN = [
    path("next-run/", pages.preview, name="next-run"),
    path("next-run/state/", pages.preview_state, name="next-run-state"),
    path("next-run/refresh/", pages.act, {"action": pages.RefreshPreview}, name="next-run-refresh"),
    path("next-run/<uuid:account_id>/hold/", pages.act, {"action": HoldBilling}, name="next-run-hold"),
    path("next-run/<uuid:account_id>/release/", pages.act, {"action": ReleaseHold}, name="next-run-release"),
]

urlpatterns = [path("hangfire", pages.overview, name="jobs"), path("admin/", include(_NEXT_RUN))]
