"""Questions that take several runs: what-if, sensitivities, causes, optimisation and comparing methods."""
