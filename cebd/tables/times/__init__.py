"""Read the times of a table's rows, and turn the rows into consecutive hours."""
