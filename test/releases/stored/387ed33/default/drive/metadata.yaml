rosbag2_bagfile_information:
  compression_format: ''
  compression_mode: ''
  custom_data:
    mtd_ros: '{"version": 1, "source": "drive", "source_bytes": 9857, "frames": 1,
      "recipe": {"model": "auto", "runtime": "auto", "precision": "fp16", "model_threads":
      0, "model_width": 0, "model_height": 0, "model_normalization": "auto", "model_output":
      "auto", "method": "adaptive", "segmenter": "auto", "cell_size": 4, "validate_seeds":
      true, "edge_threshold": 0.08, "extrinsics": [], "rectified": false, "fixed_frame":
      "", "accumulate_seconds": 0.0, "raw_depth_scale": 0.0, "depth_encoding": "32fc1",
      "min_depth": 0.0, "max_depth": 0.0, "min_confidence": 0.0, "flying_pixel_mask":
      "cloud", "cloud_decimation": 1, "temporal_smoothing": 0.0, "time_offset": 0.0,
      "sync_tolerance": 0.06, "max_seed_age": 0.35, "fit": "least_squares", "domain":
      "inverse", "graph": "3d", "graph_neighbours": 8, "bilateral_iterations": 4,
      "path_cost": "geodesic", "basis": "polynomial", "refine_steps": 3, "image":
      "", "camera_info": "", "seeds": [], "depth": "", "depth_info": "", "calibration":
      null, "namespace": "/mtd", "outputs": ["image"], "depth_only": true, "video":
      false}}'
  duration:
    nanoseconds: 0
  files:
  - duration:
      nanoseconds: 0
    message_count: 2
    path: drive.mcap
    starting_time:
      nanoseconds_since_epoch: 1700000000000000000
  message_count: 2
  relative_file_paths:
  - drive.mcap
  ros_distro: rosbags
  starting_time:
    nanoseconds_since_epoch: 1700000000000000000
  storage_identifier: mcap
  topics_with_message_count:
  - message_count: 1
    topic_metadata:
      name: /mtd/depth/camera_info
      offered_qos_profiles: ''
      serialization_format: cdr
      type: sensor_msgs/msg/CameraInfo
      type_description_hash: 
        RIHS01_b3dfd68ff46c9d56c80fd3bd4ed22c7a4ddce8c8348f2f59c299e73118e7e275
  - message_count: 1
    topic_metadata:
      name: /mtd/depth/image
      offered_qos_profiles: ''
      serialization_format: cdr
      type: sensor_msgs/msg/Image
      type_description_hash: 
        RIHS01_d31d41a9a4c4bc8eae9be757b0beed306564f7526c88ea6a4588fb9582527d47
  version: 8
