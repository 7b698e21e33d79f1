# Changes to the installed nav2_params.yaml. The launch files add each robot's topics, frames,
# size, limits and starting pose.
amcl:
  ros__parameters:
    set_initial_pose: true
    # Robots pass each other at 0.16 m, so small corrections beat large ones.
    update_min_d: 0.1
    update_min_a: 0.1

controller_server:
  ros__parameters:
    controller_frequency: 10.0
    # Fleetsense drives the last stretch and turns to the heading itself.
    general_goal_checker: {xy_goal_tolerance: 0.25, yaw_goal_tolerance: 3.15}
    # Far lighter than the default MPPI, which counts with several robots on one computer.
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      lookahead_dist: 0.4
      use_rotate_to_heading: true
      rotate_to_heading_angular_vel: 1.2

local_costmap:
  local_costmap:
    ros__parameters:
      inflation_layer: {inflation_radius: 0.45}

global_costmap:
  global_costmap:
    ros__parameters:
      inflation_layer: {inflation_radius: 0.45}

planner_server:
  ros__parameters:
    GridBased: {allow_unknown: false}

collision_monitor:
  ros__parameters:
    # The default of 0.15 m lies above a Waffle's lidar.
    scan: {min_height: 0.0}
