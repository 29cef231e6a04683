import socket

from invoicing.models import Outcome, RunResult
from tests.servers.processes import run_manage

START_A_RUN = """
import uuid
from django.test import Client
client = Client(SERVER_NAME="localhost")
client.force_login(User.objects.get())
print(client.post("/admin/invoicing/run/do/start-run/", {"id": uuid.uuid4(), "on": "2024-01-01"}, follow=True).text)
"""


def test_a_run_waits_and_says_so_when_the_broker_is_down(database_url, admin_user, story):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        env = {"DATABASE_URL": database_url, "REDIS_URL": f"redis://127.0.0.1:{silent.getsockname()[1]}/0"}
        result = run_manage("shell", "-c", START_A_RUN, env=env)

    assert "the task queue is not answering" in result.stdout
    assert RunResult.objects.get().outcome == Outcome.PENDING
