"""What a sensor's errors are, and how a simulated sensor draws them.

The objectives, the simulator and every estimator take a port's errors from here.
"""
