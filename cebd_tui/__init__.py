"""The terminal app: it draws the events of a run and sends it commands."""
