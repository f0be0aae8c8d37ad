"""The checker. It reads the tables by itself, so a slip in the assembler cannot pass here."""
