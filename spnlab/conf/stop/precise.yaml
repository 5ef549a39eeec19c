precision: 0.001
