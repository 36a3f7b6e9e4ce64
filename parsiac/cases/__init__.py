"""Built-in problems and case files."""
