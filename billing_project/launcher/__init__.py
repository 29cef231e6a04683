"""What the `duebook` command needs to run with nothing installed but Python."""
