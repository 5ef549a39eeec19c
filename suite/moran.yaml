# Moran's model: do two fitter mutants take over a population of twelve?
places: {Mutant: 2, Wild: 10}
transitions:
  gain: {in: [Mutant, Wild], out: {Mutant: 2}, delay: {dist: exponential, rate: 1.2 * Mutant * Wild / 12}}
  lose: {in: [Mutant, Wild], out: {Wild: 2}, delay: {dist: exponential, rate: Mutant * Wild / 12}}
measures:
  fixation: {reach: Wild == 0, before: Mutant == 0}
