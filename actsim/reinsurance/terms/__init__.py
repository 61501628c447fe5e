"""The optional terms of a `[[treaty]]`. Each is a subclass of `Term`, with its own key."""
