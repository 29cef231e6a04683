from core.admin.columns import url_of_list
from invoicing.models import Run


def test_hangfire_leads_staff_to_the_runs_and_others_to_the_login(admin_client, client):
    assert admin_client.get("/hangfire/", follow=True).redirect_chain == [(url_of_list(Run), 302)]
    assert client.get("/hangfire", follow=True).redirect_chain[-1][0].startswith("/admin/login/")
