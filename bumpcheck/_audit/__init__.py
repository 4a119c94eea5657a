"""What makes a structure unfit to simulate, though nothing bumps. Start at `audit.py`."""
