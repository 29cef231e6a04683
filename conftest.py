import gc
import os

from hypothesis import HealthCheck, settings

pytest_plugins = [
    "tests.servers.processes",
    "tests.servers.postgres",
    "tests.servers.redis",
    "tests.servers.disk",
    "tests.servers.nats",
    "tests.servers.otlp",
    "tests.servers.rabbitmq",
    "tests.servers.s3",
    "tests.servers.serve",
    "tests.servers.smtp",
    "tests.servers.stripe",
    "tests.support.fixtures",
    "tests.support.browser",
    "tests.support.selection",
]

settings.register_profile("duebook", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow])
settings.load_profile("duebook")


def pytest_sessionstart():
    gc.set_threshold(50_000, 20, 20)  # Each full collection would walk all that Django and the tests have loaded.
    # This process has loaded the tests' settings by now. The programs that tests start run with the real ones.
    os.environ["DJANGO_SETTINGS_MODULE"] = "billing_project.settings"


def pytest_itemcollected(item):
    """Run each test inside one very large frame.

    CPython keeps frames in 16 KB blocks, and maps and frees a block whenever a call crosses the end of one. Nested
    templates and queries do that all the time. A large frame gets a large block, with room for all the calls below it.
    """

    def run(test=item.runtest):
        test()

    run.__code__ = run.__code__.replace(co_stacksize=2**17)
    item.runtest = run
