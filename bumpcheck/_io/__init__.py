"""Files and archives to arrays."""
