"""What all simulating estimators share: the Simulator, rounds, batches, intervals and checks."""
