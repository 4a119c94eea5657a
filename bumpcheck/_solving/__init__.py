"""Structure solution: Wyckoff models, diffraction data and the search."""
