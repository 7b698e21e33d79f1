# Twenty sensors whose batteries last three minutes awake are told to last six, and then ten.
# Meanwhile two doors are watched; no sensor sees the second, so a robot goes there.
version: 1
field: {size: [10, 6]}
robots: {poses: [[5, 3], [6, 3]]}
sensors:
  positions: [[1, 1], [1, 3], [1, 5], [2, 2], [2, 4], [3, 1], [3, 3], [3, 5], [4, 2], [4, 4],
              [5, 1], [5, 5], [6, 2], [6, 4], [7, 1], [7, 3], [7, 5], [8, 4], [8, 5.5], [9, 5]]
  range: 2
  certainty: 0.95
  capacity: 180
schedule: {cycle: 10}
deploy: {algorithm: none}
missions:
  - {id: endure, lifetime: 360}
  - {id: endure, at: 60, lifetime: 600}
  - {id: doors, at: 90, points: [[0.5, 3], [9.6, 0.5]], probability: 0.99}
  - {id: doors, at: 140, end: true}
events: {rate: 0.03}
duration: 600
seed: 1
