precision: 0.1
