"""The branch tree that the engines share."""
