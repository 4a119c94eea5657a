"""The files that ASE reads for us."""
