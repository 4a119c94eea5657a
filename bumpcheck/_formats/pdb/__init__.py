"""The Protein Data Bank's format."""
