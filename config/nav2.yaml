# Changes to the installed nav2_params.yaml, for a Raspberry Pi that has other work too. The launch
# files add each robot's topics, frames, size and limits.
amcl:
  ros__parameters:
    # Robots pass each other at 0.16 m, so small corrections beat large ones.
    update_min_d: 0.1
    update_min_a: 0.1
    max_particles: 1000

bt_navigator:
  ros__parameters:
    # Milliseconds. A busy computer misses the default of 20, and the goal is aborted.
    default_server_timeout: 2000
    wait_for_service_timeout: 20000
    bt_loop_duration: 50
    transform_tolerance: 1.0

behavior_server:
  ros__parameters: {transform_tolerance: 1.0}

velocity_smoother:
  ros__parameters: {velocity_timeout: 0.5}

controller_server:
  ros__parameters:
    controller_frequency: 10.0
    costmap_update_timeout: 2.0
    failure_tolerance: 1.5
    # Fleetsense drives the last stretch and turns to the heading itself.
    general_goal_checker: {xy_goal_tolerance: 0.25, yaw_goal_tolerance: 3.15}
    # Far lighter than the default MPPI, which counts with several robots on one computer.
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      transform_tolerance: 1.0
      lookahead_dist: 0.4
      use_rotate_to_heading: true
      rotate_to_heading_angular_vel: 1.2

local_costmap:
  local_costmap:
    ros__parameters:
      transform_tolerance: 1.0
      voxel_layer: {publish_voxel_map: false}
      inflation_layer: {inflation_radius: 0.45}

global_costmap:
  global_costmap:
    ros__parameters:
      transform_tolerance: 1.0
      inflation_layer: {inflation_radius: 0.45}

planner_server:
  ros__parameters:
    costmap_update_timeout: 3.0
    GridBased: {allow_unknown: false}

collision_monitor:
  ros__parameters:
    transform_tolerance: 0.5
    source_timeout: 2.0
    # The default of 0.15 m lies above a Waffle's lidar.
    scan: {min_height: 0.0}
