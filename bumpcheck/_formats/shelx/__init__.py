"""SHELX files, and those of AIRSS."""
