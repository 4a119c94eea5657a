"""The exchange of atoms among partly filled sites."""
