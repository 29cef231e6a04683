from django.urls import path

from backoffice.closing.page import closing_page, verify

urlpatterns = [path("close/", closing_page, name="closing"), path("close/verify/", verify, name="closing-verify")]
