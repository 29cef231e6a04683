"""The faults. Each strikes during a month end, undoes only itself, and returns whether it hit work in flight."""

import os
import signal
import subprocess
import time

import redis

from tests.faults.load import ROUTES, is_unavailable
from tests.faults.month_end import pass_time_until_done
from tests.servers.processes import wait_until_gone
from tests.servers.redis import start_redis


def kill_the_command(month):
    site = month.site
    site.start()
    site.running["beat"].send_signal(signal.SIGSTOP)  # Or the workers would have billed everyone first.
    month.begin()
    site.launch("command")
    is_hit = month.catch() and month.is_in_a_transaction("command")
    wait_until_gone(site.kill("command"))
    month.let_go()
    if month.dice.random() < 0.5:
        again = site.manage("run_billing", "--jobs=2")
        assert again.returncode == 0, again.stderr
    site.running["beat"].send_signal(signal.SIGCONT)
    return is_hit


def kill_the_worker(month):
    is_hit = _catch(month)
    wait_until_gone(month.site.kill("worker"))
    month.let_go()
    month.site.start()
    return is_hit


def kill_a_process_of_the_worker(month):
    is_hit = _catch(month)
    os.kill(month.dice.choice(sorted(month.site.children_of(month.site.running["worker"]))), signal.SIGKILL)
    return is_hit


def kill_the_web_server(month):
    is_hit = _catch(month)
    month.site.wait_until(lambda: month.is_in_a_transaction("web server"))
    month.site.kill_whole("web server")
    month.let_go()
    month.site.start()
    return is_hit


def stop_postgresql(month):
    site, load = month.site, month.load
    is_hit, recoveries = _catch(month), site.recoveries()
    refusals = {kind: load.setbacks[kind]["503"] for kind in ROUTES}
    beat = site.running["beat"]
    heard = len(beat.output())
    site.stop_database_immediately()

    site.clock.advance(minutes=6)  # Beat reads its schedule again every five.
    load.wait_for_503s(beyond=refusals)
    asked_at = time.monotonic()
    assert is_unavailable(*load.request("GET", "/billing/payments"))
    month.seconds_to_503 = time.monotonic() - asked_at
    assert [load.request("GET", route)[0].status for route in ("/health/live", "/health/ready")] == [200, 503]
    site.wait_until(lambda: "Keeping to the last schedule" in beat.output()[heard:])

    site.database.open()
    assert site.recoveries() == recoveries + 1
    return is_hit


def flush_redis(month):
    _catch(month)
    with redis.from_url(month.site.redis.url) as client:
        tasks, _ = client.pipeline().lrange("celery", 0, -1).flushall().execute()
    return _are_of_a_run(tasks)


def stop_redis(month):
    site = month.site
    _catch(month)
    with redis.from_url(site.redis.url) as client:
        tasks = client.lrange("celery", 0, -1)
    site.redis.kill()
    site.redis.wait()
    month.let_go()
    site.wait_until(lambda: not month.is_in_a_transaction("worker"))  # It has tasks to acknowledge.
    site.clock.advance(seconds=70)  # Beat has tasks to send.
    month.load.wait_for_more()  # The API goes on meanwhile.
    site.redis = start_redis(spawn=site.spawn, folder=site.folder, port=site.redis.port)
    return _are_of_a_run(tasks)


def run_two_beats(month):
    site = month.site
    site.start()
    site.start("second beat")
    beats = [site.running["beat"], site.running["second beat"]]

    def have_both_sent(task, *, since):
        return all(f"({task})" in beat.output()[start:] for beat, start in zip(beats, since, strict=True))

    heard = [len(beat.output()) for beat in beats]
    month.begin(is_caught=False)
    site.wait_until(lambda: have_both_sent("events.tasks.sweep", since=heard))
    month.finish()
    is_hit = have_both_sent("invoicing.tasks.start_scheduled_run", since=heard)
    site.kill_whole("second beat")
    return is_hit


def run_nothing_over_the_1st(month):
    site = month.site
    site.stop()
    month.begin(day=2, hour=9, is_caught=False)
    no_run = "SELECT count(*) = 0 FROM invoicing_run WHERE date >= %s"
    (is_missed,) = site.row(no_run, month.first)
    site.start()
    pass_time_until_done(site, lambda: site.row(no_run, month.first), seconds=1800)  # It takes the hourly check.
    return is_missed


def kill_serve(month):
    """The next one starts at once, on the same port and data, while the children of the first are still there."""
    is_hit = _catch(month)
    children = month.site.kill("serve")
    month.site.start()
    wait_until_gone(children)
    return is_hit


def kill_children_of_serve(month):
    """Two of the web server, the worker, beat and the consumer. `serve` must end up with as many as it had."""
    site = month.site
    site.start()
    serve = site.running["serve"]
    table = subprocess.check_output(["ps", "-A", "-ww", "-o", "ppid=,pid=,args="], text=True)
    rows = [line.split(None, 2) for line in table.splitlines()]
    children = [int(pid) for parent, pid, args in rows if int(parent) == serve.pid and " -P " in args]
    restarts, is_hit = serve.output().count("Restarting it"), _catch(month)
    victims = month.dice.sample(sorted(children), 2)
    before = site.children_of(serve)
    for pid in victims:
        os.kill(pid, signal.SIGKILL)
    month.let_go()
    site.wait_until(lambda: serve.output().count("Restarting it") == restarts + len(victims))
    site.wait_until(lambda: len(site.children_of(serve)) == len(before))
    return is_hit


def stop_the_database_of_serve(month):
    is_hit, recoveries = _catch(month), month.site.recoveries()
    month.site.stop_database_immediately()
    month.site.wait_until(lambda: month.site.recoveries() > recoveries)  # `serve` starts it again.
    return is_hit


def _catch(month):
    month.site.start()
    month.begin()
    return month.catch()


def _are_of_a_run(tasks):
    return any(b"bill_account_in_run" in task for task in tasks)
