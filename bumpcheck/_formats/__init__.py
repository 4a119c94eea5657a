"""The structure formats, one package or module each, and the files and folders that hold them."""
