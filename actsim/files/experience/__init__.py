"""A portfolio's weights and losses by class and period, for a credibility tariff."""
