"""An importance function for RESTART, learned from reduced Markov models. This is no part of Kelling's paper."""
