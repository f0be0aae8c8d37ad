"""Markets joined by links: the model, its assembler, its checker and its result."""
