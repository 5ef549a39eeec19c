"""The questions that can be asked of a net. Solvers see each as a reward and a horizon."""
