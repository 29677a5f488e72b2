"""Lagrangian relaxation of shared limits (`--priced-budgets`), and primal recovery."""
