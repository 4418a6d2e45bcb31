"""Dead reckoning from an IMU record, for the nominal flight and for dispersed ones."""
