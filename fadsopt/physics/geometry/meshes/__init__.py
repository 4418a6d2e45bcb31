"""A nose of any shape: from triangles or points to a smooth surface, and where ports may go."""
