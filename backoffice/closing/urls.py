from django.urls import path

from backoffice.closing.page import bank_page, closing_page, verify

urlpatterns = [
    path("close/", closing_page, name="closing"),
    path("close/bank/", bank_page, name="closing-bank"),
    path("close/verify/", verify, name="closing-verify"),
]
