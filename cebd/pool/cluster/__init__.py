"""Workers on other machines: a running Dask cluster, or one made of Slurm jobs."""
