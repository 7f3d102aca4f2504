"""The search for plain problems: symmetric distances, like vehicles and no side conditions."""
