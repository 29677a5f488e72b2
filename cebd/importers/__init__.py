"""Readers that turn other models' input folders into a `Case`."""
