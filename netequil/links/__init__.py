"""Links and curves: their columns, costs, duties and limits."""
