"""MacroEnergy.jl cases with one planning period and electricity alone."""

FILES = ("system_data.json",)
SIGNS = ("settings/macro_settings.json", "assets", "system/nodes*.json", "system/time_data.json")
LACK = "no system_data.json, which a Macro case needs"
