"""The public names. Each checks its arguments, and leaves the work to the rooms below."""
