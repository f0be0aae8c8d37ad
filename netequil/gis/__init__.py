"""Geometry into links. Everything here is in degrees of longitude and latitude on WGS 84."""
