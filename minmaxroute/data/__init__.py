"""Problems, routes and results; their readers, writers and generators."""
