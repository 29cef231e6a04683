import socket

import psycopg
import pytest

from billing_project.launcher.private_database import PrivateDatabase
from tests.servers.processes import CELERY, run_manage

SEND = "from billing_project.celery import app; app.send_task('celery.accumulate', [1], {'index': 0})"
HEARD = "SELECT process FROM backoffice_heartbeat"
SLOW_ACKNOWLEDGEMENTS = """
    CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(300); RETURN OLD; END $$;
    CREATE TRIGGER slow BEFORE DELETE ON pgmq.q_celery FOR EACH ROW EXECUTE FUNCTION slow()
"""


def rows(url, query):
    with psycopg.connect(url) as connection:
        return connection.execute(query).fetchall()


def test_beat_installs_the_schedule_and_is_heard(fresh_database_url, spawn):
    beat = spawn(*CELERY, "beat", env={"DATABASE_URL": fresh_database_url, "DUEBOOK_BILLING_HOUR": "6"})
    query = """
        SELECT task, day_of_month, hour, minute, timezone
        FROM django_celery_beat_periodictask JOIN django_celery_beat_crontabschedule AS cron ON cron.id = crontab_id
        WHERE enabled AND task NOT LIKE 'celery.%' ORDER BY 1, 2
    """

    beat.wait_until(lambda: len(rows(fresh_database_url, query)) >= 5)

    assert rows(fresh_database_url, query) == [
        ("backoffice.tasks.hourly_check", "*", "*", "30", "UTC"),
        ("backoffice.tasks.verify_books_nightly", "*", "9", "0", "UTC"),
        ("invoicing.tasks.start_scheduled_run", "1", "6", "0", "UTC"),
        ("invoicing.tasks.start_scheduled_run", "15", "6", "0", "UTC"),
        ("products.resellers.tasks.clean_up", "1", "6", "0", "UTC"),
    ]
    beat.wait_until(lambda: rows(fresh_database_url, HEARD))
    assert rows(fresh_database_url, HEARD) == [("Scheduler",)]


def test_a_worker_is_heard_with_no_scheduler_and_no_task(fresh_database_url, spawn):
    worker = spawn(*CELERY, "worker", "--concurrency=1", "--without-mingle", env={"DATABASE_URL": fresh_database_url})

    worker.wait_until(lambda: rows(fresh_database_url, HEARD))

    assert rows(fresh_database_url, HEARD) == [("Worker",)]


def test_a_worker_outlasts_a_restart_of_the_database(folder, spawn):
    database = PrivateDatabase(folder, durable=False)
    database.open()
    try:
        env = {"DATABASE_URL": database.url(), "DUEBOOK_LOG_LEVEL": "INFO"}
        assert run_manage("migrate", "billing_project", env=env).returncode == 0
        worker = spawn(*CELERY, "worker", "--concurrency=1", env=env)
        worker.wait_for_output("ready.")

        database.server.stop()
        worker.wait_for_output("Connection to broker lost")
        database.open()

        assert run_manage("shell", "-c", SEND, env=env).returncode == 0
        worker.wait_for_output("succeeded")
        worker.wait_until(lambda: rows(database.url(), "SELECT count(*) FROM pgmq.q_celery") == [(0,)])

        # This time it goes while the worker's only slot is taken, so that nothing polls the queue.
        with psycopg.connect(database.url(), autocommit=True) as connection:
            connection.execute(SLOW_ACKNOWLEDGEMENTS)
        assert run_manage("shell", "-c", SEND, env=env).returncode == 0
        worker.wait_until(lambda: rows(database.url(), "SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'"))
        database.server.stop()
        database.open()
        with psycopg.connect(database.url(), autocommit=True) as connection:
            connection.execute("DROP TRIGGER slow ON pgmq.q_celery")

        assert run_manage("shell", "-c", SEND, env=env).returncode == 0
        worker.wait_until(lambda: worker.output().count("succeeded") >= 3)
    finally:
        database.close()


@pytest.mark.parametrize(("variable", "scheme"), [("REDIS_URL", "redis"), ("DATABASE_URL", "postgresql")])
def test_sending_to_a_silent_broker_fails_instead_of_hanging(database_url, variable, scheme):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"{scheme}://127.0.0.1:{silent.getsockname()[1]}/0"
        result = run_manage("shell", "-c", SEND, env={"DATABASE_URL": database_url, variable: url})

    assert result.returncode == 1
    assert "kombu.exceptions.OperationalError" in result.stderr
