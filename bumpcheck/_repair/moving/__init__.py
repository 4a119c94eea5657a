"""Small moves of atoms or rigid molecules that leave no bumps."""
