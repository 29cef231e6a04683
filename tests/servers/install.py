"""Installs the programs that tests run and this machine lacks: `python -m tests.servers.install`."""

import os
import shutil
import subprocess
import sys

from billing_project.launcher.data_folder import data_folder
from billing_project.launcher.errors import LaunchError
from billing_project.launcher.postgres_programs import find_programs, server_user
from tests.servers.compose import compose_program
from tests.servers.processes import find_program
from tests.servers.rabbitmq import rabbitmq_program
from tests.servers.redis import redis_program
from tests.servers.s3 import weed_program
from tests.servers.verapdf import verapdf_program


def debian_program(name):
    """Return the path of a program whose Debian package has the same name."""
    if not find_program(name) and os.geteuid() == 0 and shutil.which("apt-get"):
        env = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        subprocess.run(["apt-get", "update", "-qq"], env=env)
        subprocess.run(["apt-get", "install", "-qq", "--no-install-recommends", name], env=env)
    if not (path := find_program(name)):
        raise LaunchError(f"Some tests need `{name}` on the PATH. Install it; on Debian: sudo apt-get install {name}")
    return path


if __name__ == "__main__":
    try:
        print(find_programs(major=None, run_as=server_user(data_folder() / "postgres")) / "postgres")
        print(redis_program())
        print(rabbitmq_program())
        print(weed_program())
        print(compose_program())
        print(verapdf_program())
        print(debian_program("wget"))
        print(debian_program("nats-server"))
        print(debian_program("pgbouncer"))
        print(debian_program("chromium"))
    except LaunchError as error:
        sys.exit(str(error))
