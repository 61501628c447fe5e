"""The credibility tariff."""
