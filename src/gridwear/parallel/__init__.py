"""Running many simulations: on threads, processes or a cluster, and keeping finished runs."""
