"""The parts of a network's complementarity problem."""
