title: Symmetric stochastic Petri nets
paper: L. A. Prisgrove and G. S. Shedler (1985), Symmetric stochastic Petri nets.
about: |
  The paper cuts the regenerative cycles of a symmetric net into shorter blocks, and proves that passage times
  measured in blocks give intervals that are no longer than those from cycles. Its example is a token ring.

  It prints no numbers, so all parameters are this project's own: a hop takes 0.1, a transmission 1, and a port's
  next packet comes after an exponential time whose mean is twice the number of ports. The reference values are
  from the exact formula for polling with single buffers. Examples 3.16 and 4.8 regenerate when every port has a
  packet, which at that load is too rare, so there the mean time to the next packet is 2.

runs:
  solved:
    model: token_ring
    estimator: exact
    grid: {model.params.ports: [2, 4, 8]}
    quick: {ports: [2, 4]}
  loaded:
    model: token_ring
    model.params.mean_interarrival: 2
    measure: throughput
    estimator: exact
    grid: {model.params.ports: [2, 4]}
    quick: {ports: [2]}
  throughput:
    model: token_ring
    model.params.mean_interarrival: 2
    model.params.regeneration: full
    measure: throughput
    stop.precision: 0.003
    grid: {model.params.ports: [2, 4], estimator: [cycles, blocks]}
    quick: {ports: [2], stop.precision: 0.02}
  uniform:
    model: token_ring
    model.params.interarrival: &uniform {dist: uniform, low: 0, high: 2 * mean_interarrival}
    model.params.mean_interarrival: 2
    model.params.regeneration: full
    stop.precision: 0.005
    grid: {estimator: [cycles, batch_means]}
    quick: {stop.precision: 0.03}
  uniform_alone:
    model: token_ring
    model.params.interarrival: *uniform
    model.params.regeneration: alone
    estimator: blocks
    refused: true
  full_blocks:
    model: token_ring
    model.params.regeneration: full
    measure: access_time
    estimator: blocks
    refused: true
  access:
    model: token_ring
    model.params.regeneration: alone
    model.measures:
      P:
        passage: {start: arrive1, stop: {transition: observe1, after: Sending1}}
        moments: 2
        cdf: [0.15, 1]
        functions: {root: sqrt(P)}
    measure: P
    stop.precision: 0.01
    grid: {model.params.ports: [2, 4, 8, 16], estimator: [cycles, blocks]}
    quick: {ports: [2, 4], stop.precision: 0.05}

quantities:
  markings: {by: ports, values: {2: 12, 4: 96, 8: 3072}}  # 3N·2^(N-1)
  polling_access: {by: ports, values: {2: 0.23797203, 4: 0.51515693, 8: 0.96859047, 16: 1.78964418}}
  e_blocks: access.efficiency[estimator=blocks]
  e_cycles: access.efficiency[estimator=cycles]
  gain: (e_cycles / e_blocks) ** 2
  rates: access.passage_rate[measure=P]

claims:
  - says: The ring has 3N·2^(N-1) markings
    where: Example 2.9
    ours: solved.markings
    paper: markings
  - says: Cycles and blocks both give the throughput
    where: Example 3.16
    ours: throughput.throughput
    reference: loaded.throughput
    tolerance: 0.3%
  - says: For a symmetric time average, blocks are as efficient as cycles, and no more
    where: Section 3
    ours: throughput.efficiency[estimator=blocks]
    reference: throughput.efficiency[estimator=cycles]
    tolerance: 3%
    note: Blocks are shorter pieces of the same path. The paper claims a gain only for passage times.
  - says: With arrivals that are new better than used, the ring regenerates when every port has a packet
    where: Example 4.8
    ours: uniform.estimate[estimator=cycles]
    reference: uniform.estimate[estimator=batch_means]
    tolerance: 0.5%
    note: The times between packets are uniform, and only the access time of port 1 is measured.
  - says: That point cannot end a block of access times, since the other ports' passages are under way
    where: Proposition 4.1
    refused: full_blocks
    because: is under way
  - says: A port that sends while the others have no packet is a regeneration only if arrivals are exponential
    where: Example 4.21
    refused: uniform_alone
    because: not exponential
  - says: Cycles and blocks both give the mean access time
    where: Example 4.21
    ours: access.P
    reference: polling_access
    tolerance: 0.5%
  - says: Blocks observe N times as many passages as cycles
    where: Equation 5.5
    ours: rates[estimator=blocks] / rates[estimator=cycles]
    paper: ports
  - says: Blocks give intervals no longer than cycles, e(f) ≤ e¹(f)
    where: Proposition 5.3
    holds: e_blocks <= e_cycles

tables:
  - title: The mean access time
    note: The standard error after a simulated time t is e / √t. The gain is the ratio of the times for equal precision.
    columns:
      exact: polling_access
      cycles: access.P[estimator=cycles]
      blocks: access.P[estimator=blocks]
      e¹ (cycles): e_cycles[measure=P]
      e (blocks): e_blocks[measure=P]
      gain: gain[measure=P]

plots:
  - title: The gain of blocks over cycles
    note: If the ports' passages were independent, the gain would be the number of ports.
    over: ports
    lines: {gain: gain}
    ylabel: (e¹ / e)²
    log: xy
