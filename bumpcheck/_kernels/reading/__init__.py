"""Text and the objects of other libraries to arrays."""
