"""Studies: many isolated runs from one TOML file, their saved rows, and reports on them."""
