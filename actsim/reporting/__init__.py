"""Results as people see them: terminal tables, pictures, HTML and files."""
