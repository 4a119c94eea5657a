"""The input of Quantum ESPRESSO's pw.x."""
