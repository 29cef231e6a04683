from django.urls import path

from backoffice.search.page import search_page

urlpatterns = [path("find/", search_page, name="find")]  # Unfold has taken "search/".
