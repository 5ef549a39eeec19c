"""What follows from a net's structure, without a run or a search of its markings."""
