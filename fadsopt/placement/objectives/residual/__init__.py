"""The residual objective: the error of a Kalman filter flown over simulated entries."""
