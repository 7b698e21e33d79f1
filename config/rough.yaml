# Four Burgers with sensors that err, among people and boxes. A door stays shut for a while.
version: 1
field: {map: ../worlds/office.yaml}
robots: {count: 4, start: [1.5, 1.8]}
world:
  odometry_slip: 0.03
  pose_error: 0.1
  pose_jumps: 20
  lidar_noise: 0.01
  lidar_dropouts: 0.03
  lidar_outages: 20
  battery_step: 0.01
  battery_sag: 0.03
  battery_glitches: 20
  people: 5
  boxes: [[3, 3]]
events: {rate: 0.02}
duration: 300
seed: 1
