"""The stored cuts, and the master rows that are made of them."""
