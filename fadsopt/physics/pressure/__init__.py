"""Cp on a heat shield: the `PressureModel` protocol, and the models behind it."""
