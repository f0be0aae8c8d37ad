"""How an equilibrium responds to its data: derivatives, gradients and exact paths."""
