class LaunchError(Exception):
    """Duebook cannot start. The message tells the person at the terminal why, and what to do."""
