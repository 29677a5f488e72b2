"""Clustering-enhanced Benders decomposition for energy-system planning."""
