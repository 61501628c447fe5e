"""Starting a cluster or joining one, and feeding it tasks."""
