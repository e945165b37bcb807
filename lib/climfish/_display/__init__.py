"""What stands behind `climfish.widgets`."""
