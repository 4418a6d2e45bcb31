"""One module or folder for each `reconstruct --method`, and the steps that they share."""
