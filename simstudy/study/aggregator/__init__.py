"""The aggregator: turns stored replicas into tidy tables of means and their errors."""
