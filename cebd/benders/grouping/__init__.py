"""Group the subproblems by clustering, on their input data or on their duals."""
