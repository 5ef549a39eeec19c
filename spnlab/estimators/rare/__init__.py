"""Methods for rare events, and the reduced Markov models that guide them."""
