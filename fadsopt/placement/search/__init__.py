"""The search for a Pareto front. It sees an objective only as a `CostFunction`."""
