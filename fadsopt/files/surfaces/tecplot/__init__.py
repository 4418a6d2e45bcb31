"""Tecplot data files, in ASCII and in binary."""
