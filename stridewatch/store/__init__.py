"""All SQL, one module a topic."""
