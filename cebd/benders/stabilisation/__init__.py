"""Level-set regularisation: choose a trial point that is safer than the master's own."""
