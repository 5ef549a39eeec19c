# Two servers that break down. Much of the queue's length is due to the rare spells in which both are down.
places: {Queue: 0, Up: 2, Down: 0}
transitions:
  arrive: {out: Queue, guard: Queue < 1000, delay: {dist: exponential, rate: 0.4}}
  serve: {in: Queue, guard: Up > 0, delay: {dist: exponential, rate: "min(Queue, Up)"}}
  fail: {in: Up, out: Down, servers: infinite, delay: {dist: exponential, rate: 2.5e-4}}
  repair: {in: Down, out: Up, delay: {dist: exponential, rate: 0.01}}
measures:
  length: {mean: Queue}
