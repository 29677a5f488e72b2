"""Read tables as people save them: CSV files, workbooks and their columns of times."""
