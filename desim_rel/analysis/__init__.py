"""What follows from a model without simulating it: cuts, ranges, coherence, outages, independent parts."""
