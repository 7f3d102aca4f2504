"""Bounds and first solutions that only the postman problem has."""
