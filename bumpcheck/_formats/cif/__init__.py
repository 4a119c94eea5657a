"""The CIF reader: gemmi parses the syntax, and the meaning is ours."""
