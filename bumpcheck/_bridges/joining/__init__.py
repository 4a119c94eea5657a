"""One structure from a host and copies of molecules, with every column carried over."""
