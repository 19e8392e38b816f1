"""The commands of optimal policy: `discretionary_policy`, and `osr` with its blocks."""
