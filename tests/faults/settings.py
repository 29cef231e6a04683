"""The real settings, on the shared clock."""

from billing_project.settings import *  # noqa: F403
from tests.faults.clock import Clock

Clock().follow()
