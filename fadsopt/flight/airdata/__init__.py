"""Air data from one row of port pressures at a time, by least squares."""
