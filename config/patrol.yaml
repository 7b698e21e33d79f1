# Three robots keep visiting eight points, and one looks at the boiler every two minutes.
# When robot2 fails the others close up, and they make room again when it is back.
version: 1
field:
  size: [10, 6]
  obstacles:
    - [[2.5, 2], [7.5, 2], [7.5, 4], [2.5, 4]]
robots:
  model: burger
  poses: [[1.0, 1.0, 0], [1.0, 1.6, 0], [1.0, 2.2, 0]]
deploy: {algorithm: patrol}
patrol:
  points: [[1, 3], [1.5, 0.8], [5, 1], [9, 0.8], [8.5, 3], [9, 5.2], [5, 5], [1.5, 5.2]]
events:
  - {id: boiler, x: 9.5, y: 2, stay: 5, time: 60, every: 120}
faults: [{at: 150, kill: robot2, down: 120}]
duration: 400
