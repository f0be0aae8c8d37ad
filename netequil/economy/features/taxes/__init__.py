"""Ad valorem taxes, whose revenue is handed back to households."""
