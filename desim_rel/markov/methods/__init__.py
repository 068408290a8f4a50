"""The methods for Markov models, a module for each paper or section. Their machinery is imported on use."""
