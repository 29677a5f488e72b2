"""The least and the most of each technology among the plans that are nearly the best."""
