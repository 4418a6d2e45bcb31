"""VTK's legacy and XML files, read with the `vtk` package."""
