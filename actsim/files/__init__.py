"""Reading the files that users have, and writing the ones that they want."""
