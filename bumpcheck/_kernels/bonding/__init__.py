"""Bonds, contacts and connected parts."""
