"""Claims whose models have ratios, products, phases or integers."""
