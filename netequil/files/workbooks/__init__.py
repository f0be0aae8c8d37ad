"""Workbooks. calamine reads their values; a scanner for each format finds what it leaves out."""
