"""pymatgen's JSON."""
