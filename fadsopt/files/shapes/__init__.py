"""The files that give a nose its shape: meshes and profiles."""
