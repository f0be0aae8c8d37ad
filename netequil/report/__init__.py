"""Results for people to read: in a terminal, a notebook, a picture, a web page or a GIS."""
