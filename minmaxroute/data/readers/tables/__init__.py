"""Spreadsheets and data frames: stops, matrices and lists of edges."""
