"""LAMMPS data files and dumps."""
