"""Treaties, and the programmes that they make."""
