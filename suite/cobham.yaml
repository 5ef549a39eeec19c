# Two classes at one server. The urgent one goes first, but does not interrupt.
places: {Urgent: 0, Routine: 0, Free: 1, BusyUrgent: 0, BusyRoutine: 0}
transitions:
  come_urgent: {out: Urgent, delay: {dist: exponential, rate: 0.3}}
  come_routine: {out: Routine, delay: {dist: exponential, rate: 0.15}}
  start_urgent: {in: [Urgent, Free], out: BusyUrgent, priority: 2}
  start_routine: {in: [Routine, Free], out: BusyRoutine}
  end_urgent: {in: BusyUrgent, out: Free, delay: {dist: deterministic, value: 1}}
  end_routine: {in: BusyRoutine, out: Free, delay: {dist: erlang, phases: 2, mean: 2}}
measures:
  urgent_wait: {passage: {through: Urgent}}
  routine_wait: {passage: {through: Routine}}
