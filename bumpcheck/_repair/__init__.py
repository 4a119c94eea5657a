"""Removing bumps with the smallest move."""
