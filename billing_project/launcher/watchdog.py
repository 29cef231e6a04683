"""Stops a private database whose last user was killed before it could do so itself."""

import sys
import time
from pathlib import Path

from billing_project.launcher.private_database import PrivateDatabase

if __name__ == "__main__":
    database = PrivateDatabase(Path(sys.argv[1]))
    while not database.stop_if_unused():
        time.sleep(1)
