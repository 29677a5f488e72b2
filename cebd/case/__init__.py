"""The typed planning inputs, the values that each may take, and synthetic weather."""
