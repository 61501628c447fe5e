"""A whole portfolio job from one file: of policies, or of dated claims."""
