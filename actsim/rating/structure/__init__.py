"""The structure function of a tariff class."""
