"""Upper bounds: searches that find good routes and prove nothing."""
