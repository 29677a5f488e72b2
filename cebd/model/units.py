"""The model works in GW, GWh, kt and millions of USD, which keeps its numbers near 1.

A rate such as t/MWh or MMBtu/MWh needs no conversion: times GWh it gives kt or thousands of MMBtu.
"""

KILO = 1e3
"""MW in a GW, MWh in a GWh, tonnes in a kt."""
MILLION = 1e6
"""USD in a unit of the objective."""
PRICE = KILO / MILLION
"""Turns USD per MW, MWh or tonne into millions per GW, GWh or kt."""
