"""Running independent tasks side by side: in threads, in local processes or on a cluster."""
