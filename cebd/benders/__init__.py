"""The Benders engine. It knows a two-stage `Problem` and nothing of electricity or files."""
