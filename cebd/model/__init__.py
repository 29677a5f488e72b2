"""The expansion model: stated in Pyomo, compiled to a `Problem`, and read back as tables."""
