"""Drawing with styled text. Nothing here knows of runs."""
