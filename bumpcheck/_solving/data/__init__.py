"""Profiles and lists of intensities, as diffractometers and programs save them."""
