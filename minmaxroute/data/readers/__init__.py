"""Readers of instances and solutions. ``reading.read`` picks among them."""
