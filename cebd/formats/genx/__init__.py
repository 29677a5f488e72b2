"""GenX cases, in the v0.4 layout or the v0.3 one. It holds none of GenX's code."""

FILES = ("resources", "generators_data.csv", "inputs/inputs_p*")
SETTINGS = "settings/genx_settings.y*ml"
SIGNS = (
    *(SETTINGS, "genx_settings.y*ml", "generators_*", "fuels_data.*"),
    *("demand_data.*", "load_data.*", "system/demand_data.*", "system/fuels_data.*"),
)
LACK = "no resources folder, Generators_data.csv or inputs/inputs_p1, which a GenX case needs"
