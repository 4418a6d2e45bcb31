"""Fitted Cp tables: polar series for round noses, and tensor splines for any other."""
