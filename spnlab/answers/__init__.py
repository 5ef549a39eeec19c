"""What a method finds: a value with its bounds and doubts, and the dataset that holds such answers."""
