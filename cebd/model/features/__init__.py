"""How the system runs within one period, a file for each feature. Power is in GW."""
