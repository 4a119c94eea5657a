"""A remedy for each cause of bumps."""
