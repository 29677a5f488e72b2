"""Group solves (`--group-solves`): search with one weighted representative for each group."""
