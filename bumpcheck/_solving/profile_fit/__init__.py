"""From a powder profile to intensities: a Pawley fit that needs no starting values."""
