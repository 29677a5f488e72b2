"""The panes of the run screen. Each draws a `RunState` and nothing else."""
