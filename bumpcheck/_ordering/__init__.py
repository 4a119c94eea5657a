"""From a disordered crystal to one arrangement of whole atoms."""
