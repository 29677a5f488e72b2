"""PyPSA networks: a netCDF file, a folder that holds one, or a folder of CSV files."""

BUSES, ENDING = "buses.csv", ".nc"
FILES = (BUSES, f"*{ENDING}")
SIGNS = ("buses.*", "snapshots.csv", "generators.csv", "loads.csv", "*.h5", "*.hdf5", "*.nc.*")
LACK = "no buses.csv or .nc file, which a PyPSA network needs"
