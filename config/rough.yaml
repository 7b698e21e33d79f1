# Four Burgers with sensors that err, among people and boxes. A room is shut for a while.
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
  boxes: [[5, 2.2], [7, 4.2], [2.6, 5.6], [9.3, 5.2], [9.6, 1.6, 0.6]]
  doors:    # both of the south-east room's
    - {from: [8.08, 1.9], to: [8.08, 3.1], open: 200}
    - {from: [9.9, 4], to: [11.1, 4], open: 200}
events:
  - {time: 60, x: 1, y: 6.5}
  - {id: shut_in, time: 90, x: 10.5, y: 0.8}
  - {time: 110, x: 11, y: 7.3}
  - {time: 150, x: 4.8, y: 0.8}
duration: 300
seed: 1
