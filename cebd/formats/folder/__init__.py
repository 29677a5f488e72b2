"""cebd's own case folders: case.toml and its tables, as CSV files or in workbooks."""

FILES = ("case.toml",)
SIGNS = ("case*.toml*", "zones.*", "thermal.*", "renewables.*", "fuels.*")
LACK = "no case.toml, which a cebd case needs"
