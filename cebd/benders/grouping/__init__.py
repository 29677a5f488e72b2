"""Group the subproblems by k-means, on their input data or on their duals."""
