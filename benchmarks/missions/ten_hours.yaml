# Batteries last three hours awake. Heartbeats are slow, so that ten hours are quick to simulate.
field: {size: [6, 4]}
robots: {count: 1, idle_watts: 0}
sensors: {count: 8, range: 2, capacity: 10800}
deploy: {algorithm: none}
monitor: {period: 10, suspect_after: 60, fail_after: 90, startup: 90}
missions:
  - {id: endure, lifetime: 21600}
  - {id: endure, at: 7200, lifetime: 36000}
duration: 36300
