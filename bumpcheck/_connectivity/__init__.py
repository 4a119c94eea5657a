"""What is bonded to what. Start at `graph.py`."""
