"""How `duebook serve` and the container run gunicorn."""

import os

workers = int(os.environ.get("WEB_CONCURRENCY") or 2)
threads = 4  # A browser's idle connections would each hold up a worker that had only one.
timeout = 120
preload_app = True
control_socket_disable = True  # Every gunicorn of one user would claim the same path.
