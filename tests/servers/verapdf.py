"""veraPDF, the reference checker of PDF/A. conda-forge's package brings its own Java."""

import json
import os
import subprocess
from pathlib import Path

from billing_project.launcher import conda_forge


def verapdf_program():
    return conda_forge.fetch("verapdf", major=1) / "verapdf"


def broken_pdf_a_rules(folder):
    """Return the rules of PDF/A-3b that each file in the folder breaks, by its name. Java starts once for all."""
    program = verapdf_program()
    env = {
        "PATH": os.environ["PATH"],
        "JAVA_HOME": str(program.parents[1] / "lib" / "jvm"),
        "JAVA_OPTS": f"-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Duser.home={folder}",
    }
    command = [program, "--flavour", "3b", "--format", "json", *sorted(folder.glob("*.pdf"))]
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert done.stdout, done.stderr
    return {
        Path(job["itemDetails"]["name"]).name: [
            rule["description"] for rule in job["validationResult"][0]["details"]["ruleSummaries"]
        ]
        for job in json.loads(done.stdout)["report"]["jobs"]
    }
