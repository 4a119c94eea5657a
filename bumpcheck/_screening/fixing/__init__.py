"""A database in, a database out: `fix` on the workers of a screening run."""
