"""The pair search: lattices, the broad phases and the narrow phase."""
