"""Questions that take more than one solve: scenarios, and comparisons between them."""
