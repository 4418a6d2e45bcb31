"""Where ports should go: the case and its limits, the results, and the port-count sweep."""
