# Small batteries, short parts and a short memory, so that each has its turn many times.
field:
  size: [9, 6]
  obstacles: [[[4.4, 0], [4.6, 0], [4.6, 2], [4.4, 2]], [[2, 3.5], [3, 3.5], [3, 4.3], [2, 4.3]]]
robots:
  poses: [[1, 1, 0], [2, 1, 0], [3, 1, 0]]
  capacity: 30000
  admit: any
  except: [{name: robot2, model: waffle}]
docks: [[0.5, 5.5], [8.5, 0.5]]
radio: {loss: 0.02}
importance: {learn: true}
measurements:
  gas:
    alert: {above: 2.5}
    simulate: {background: 0.2, sources: [{x: 7, y: 4, peak: 4.6, start: 900, stop: 1500}]}
events: {rate: 0.02}
roster:
  - {at: 600, join: robot4, pose: [6, 1, 1.6]}
  - {at: 1200, service: robot1, back_at: 1500}
  - {at: 1800, retire: robot3}
faults: [{at: 400, kill: robot2, down: 30, every: 1100}]
records: {rotate: 900, keep: 600, budget: 0.03}
duration: endless
