"""The instar method: dispersed flights, narrowed to those that reach the landing site."""
