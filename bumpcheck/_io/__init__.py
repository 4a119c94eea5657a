"""Streams, encodings, archives and safe writing. Nothing here knows of atoms."""
