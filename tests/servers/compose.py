"""docker-compose.yml as Docker Compose itself reads it, which takes no engine."""

import os
import shutil
import subprocess

from billing_project.launcher import conda_forge
from tests.servers.processes import ROOT


def compose_program():
    return conda_forge.fetch("docker-compose", major=5) / "docker-compose"


def compose_config(folder, settings):
    """Read a copy, with these settings in its `.env`, so that neither the caller's settings nor engine are used."""
    shutil.copy(ROOT / "docker-compose.yml", folder)
    (folder / ".env").write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
    env = {"PATH": os.environ["PATH"], "HOME": str(folder), "DOCKER_HOST": f"unix://{folder.parent}/none"}
    command = [compose_program(), "config", "--format=json"]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
