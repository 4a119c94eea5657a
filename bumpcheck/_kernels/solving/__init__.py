"""The paper's objective, and its annealing."""
