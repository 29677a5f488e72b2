"""Two-stage problems in the SMPS format: a core file, a time file and a stochastics file."""
