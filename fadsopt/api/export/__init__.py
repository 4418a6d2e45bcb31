"""Handing a layout over: which layout, with which pressure model, and its files."""
