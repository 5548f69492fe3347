# A local costmap for Nav2 on Humble or Jazzy. Copy this section into your Nav2 parameters.
# docs/navigation.md explains it.
local_costmap:
  local_costmap:
    ros__parameters:
      update_frequency: 5.0
      publish_frequency: 2.0
      global_frame: odom
      robot_base_frame: base_link
      rolling_window: true
      width: 10
      height: 10
      resolution: 0.1  # As occupancy_node's. Finer cells would fall between its points.
      robot_radius: 0.22
      plugins: [laser_layer, camera_layer, inflation_layer]

      # Each sensor has a layer of its own, or the laser would clear what only the camera sees.
      laser_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: scan
        scan:
          topic: /scan
          data_type: LaserScan
          marking: true
          clearing: true
          max_obstacle_height: 2.0
          obstacle_max_range: 4.5
          raytrace_max_range: 5.0

      # occupancy_node has judged heights above the real ground. Nav2 judges them in odom, where
      # a drop is at 0 and a ramp anywhere, so its limits are opened wide.
      camera_layer:
        plugin: nav2_costmap_2d::ObstacleLayer
        min_obstacle_height: -100.0
        max_obstacle_height: 100.0
        observation_sources: obstacles clearing
        obstacles:
          topic: /obstacles/points
          data_type: PointCloud2
          marking: true
          clearing: false
          min_obstacle_height: -100.0
          max_obstacle_height: 100.0
          obstacle_max_range: 4.5
          expected_update_rate: 1.0  # Seconds of silence after which the costmap is not current.
        clearing:
          topic: /obstacles/clearing
          data_type: PointCloud2
          marking: false
          clearing: true
          min_obstacle_height: -100.0
          max_obstacle_height: 100.0
          raytrace_max_range: 5.0
          # Where the floor comes into your camera's view. Nearer, a low obstacle has left the
          # view and must be remembered.
          raytrace_min_range: 1.0

      inflation_layer:
        plugin: nav2_costmap_2d::InflationLayer
        cost_scaling_factor: 3.0
        inflation_radius: 0.55
