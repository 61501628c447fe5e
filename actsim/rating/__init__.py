"""From observed claims to a model or a tariff: structure function, fitting and credibility."""
