"""Pictures of a structure function, of fitted laws and of a credibility tariff."""
