"""`risks`: a risk profile or a schedule, with sums insured and exposure curves."""
