# Parameters of lidar_camera.launch.py. Copy this file, uncomment what you change, and give the
# copy as params_file:=FILE. A value that stays commented follows the preset.
# Written by python -m mtd_ros.config.reference.
/**:
  ros__parameters:
    # One of default, fast, paper.
    preset: default

    # ---- Common

    # A name from 'mtd model list', an ONNX file, auto for the best one installed, or none.
    # model: auto

    # What runs the network. auto takes the best that works; any other never falls back. (auto,
    # tensorrt, onnx-tensorrt, cuda, cpu)
    # runtime: auto

    # x, y, z, qx, qy, qz, qw that take the range sensor's points into the camera's optical frame.
    # Empty means tf.
    # extrinsics: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]

    # A calibration to use instead of CameraInfo, and instead of tf if it places the range sensor
    # and extrinsics is empty.
    # calibration_file: ""

    # A tf frame that stands still, such as odom. With it, sweeps are deskewed and moved to the
    # image's time.
    # fixed_frame: ""

    # Seconds added to the first source's stamps to put them on the camera's clock. (-4e+09 to
    # 4e+09)
    # time_offset: 0.0

    # Points nearer to their sensor than this are no seeds, in metres: the robot's own body, or dirt
    # on the sensor's window. (0 to 1000)
    # min_seed_range: 0.0

    # Farther depth is masked, in metres. 0 means no limit. (0 to 10000)
    # max_depth: 0.0

    # Depth of lower confidence is masked. (0 to 1)
    # min_confidence: 0.0

    # The share of each pixel's depth that comes from earlier frames. 0 is off; 0.8 suits most
    # scenes. (0 to 0.95)
    # temporal_smoothing: 0.0

    # ---- Advanced: Model

    # Arithmetic of TensorRT engines. One that fails its check in fp16 is rebuilt in fp32. (fp16,
    # fp32)
    # precision: fp16

    # CPU threads of the network; 0 chooses from the core count. (0 to 256)
    # model_threads: 0

    # The network's input width; 0 follows the model's spec. (0 to 4096)
    # model_width: 0

    # The network's input height; 0 follows the model's spec. (0 to 4096)
    # model_height: 0

    # The frames a second that the network must keep up with. On a GPU, Depth Anything V2 Small
    # takes the largest input that does. (0.1 to 1000)
    # camera_rate: 30.0

    # The network's input range: unit is 0 to 1, byte 0 to 255, symmetric -1 to 1. auto follows the
    # model's spec. (auto, unit, byte, symmetric, imagenet)
    # model_normalization: auto

    # What the network returns; auto follows the model's spec. (auto, inverse_depth, depth)
    # model_output: auto

    # The edge of the image that is up in the world: bottom for a camera that hangs upside down.
    # auto takes it from tf or the extrinsics. Outputs always lie on the image as it is. (auto, top,
    # right, bottom, left)
    # image_up: auto

    # ---- Advanced: Seeds

    # The image is rectified, so CameraInfo's R and P describe it instead of K and D. auto is true
    # where the image's topic has the word rect or rectified in its name. (auto, true, false)
    # rectified: auto

    # Earlier sweeps up to this age are seeds too. Needs fixed_frame, or a robot at rest. (0 to 10)
    # accumulate_seconds: 0.0

    # Units per metre of an incoming depth image. 0 means millimetres for 16UC1 and metres for
    # 32FC1. (0 to 1e+06)
    # raw_depth_scale: 0.0

    # Which camera, where the calibration file holds several.
    # calibration_camera: ""

    # Test now and then whether the first source's points fall where the image shows them. A fault
    # is named in a warning, and lowers the confidence.
    # check_rig: true

    # Apply the turn and move that check_rig finds, in place of the warning.
    # correct_extrinsics: false

    # A tf frame whose z = 0 is the floor, such as base_footprint. The floor then gives seeds, which
    # a 2D laser badly needs.
    # floor_frame: ""

    # As extrinsics, for the floor's frame, in place of floor_frame and tf.
    # floor_extrinsics: []

    # ---- Advanced: Time

    # The most seconds between an image and the seeds paired with it. (0 to 10)
    # sync_tolerance: 0.06

    # With fixed_frame, the most seconds between an image and a source's nearest sweep. (0 to 5)
    # max_seed_age: 0.35

    # ---- Advanced: Back end

    # adaptive is our reworking of the paper's two stages. paper follows them closely, with the
    # departures that docs/method.md lists. (adaptive, paper)
    # method: adaptive

    # Superpixels whose borders depth should respect. With auto, the adaptive method grows segments
    # from the seeds and the paper method takes felzenszwalb. (auto, felzenszwalb, slic, lsc)
    # segmenter: auto

    # Both methods work on cells of this many pixels a side. Larger is faster. (2 to 32)
    # cell_size: 4

    # Where a picture would have over 2.5 times as many cells, the adaptive method enlarges them
    # until there are about so many. (100 to 1e+07)
    # cell_count: 12500

    # The adaptive method rejects outliers and LiDAR points seen past an occluder.
    # validate_seeds: true

    # The adaptive method decides each pixel by itself where depth bends by more than this share,
    # which keeps thin objects and sharp edges. 0 turns that off. (0 to 1)
    # edge_threshold: 0.12

    # ---- Advanced: Outputs

    # 32FC1 is metres, NaN where unknown. 16UC1 is millimetres, 0 where unknown or beyond 65.535 m.
    # (32fc1, 16uc1)
    # depth_encoding: "32fc1"

    # Nearer depth is masked, in metres. (0 to 10000)
    # min_depth: 0.0

    # What depth beyond max_depth is published as. too_far is +inf, which mappers take for free
    # space; unknown is NaN. The sky is +inf either way. (too_far, unknown)
    # beyond_max_depth: too_far

    # A picture of the camera's view, white where it sees the robot's own body and black elsewhere.
    # Those pixels give no seeds and no depth.
    # body_mask: ""

    # Where to mask pixels that hang between an object and its background: nowhere, in the cloud, or
    # in the depth image too. (none, cloud, all)
    # flying_pixel_mask: cloud

    # The cloud takes every n-th row and column of the image. (1 to 64)
    # cloud_decimation: 1

    # The cloud keeps the image's rows and columns, with NaN points where it is masked.
    # organized_cloud: false

    # ---- Advanced: The paper's method

    # How a segment's scale and shift are fitted to its seeds. (least_squares, moment, quantile,
    # mean, median)
    # fit: least_squares

    # Whether segments are fitted in inverse depth or in depth. (inverse, depth)
    # domain: inverse

    # Join segments by their 2d or 3d centroids, make one global fit, or leave each segment on its
    # own (none). (2d, 3d, global, none)
    # graph: "3d"

    # How many nearest segments each one is joined to (N). (1 to 64)
    # graph_neighbours: 8

    # Passes of the bilateral filter; each doubles its reach, and 0 skips it. (0 to 8)
    # bilateral_iterations: 4

    # What a path pays for, the coarse depth's second derivatives (geodesic), its Sobel edges, or
    # length alone. (geodesic, sobel, length)
    # path_cost: geodesic

    # The functions that predict depth around a seed. (polynomial, bspline)
    # basis: polynomial

    # Harmonic updates of each pixel (k); 0 keeps the coarse depth. (0 to 8)
    # refine_steps: 3

    # ---- Advanced: Node

    # Configure and activate at once. Turn it off under a lifecycle manager.
    # autostart: true

    # compressed reads the colour image from IMAGE/compressed. (raw, compressed)
    # image_transport: raw

    # compressed reads input depth from DEPTH/compressedDepth. (raw, compressed)
    # depth_transport: raw

    # The reliability of subscriptions. auto is reliable while all of a topic's publishers are;
    # best_effort may suit a poor wireless link. (auto, best_effort, reliable)
    # input_qos: auto

    # The most frames in the back end at once; they are published in order. 0 chooses from the core
    # count. (0 to 16)
    # concurrent_frames: 0

    # The names of the seed sources, the leading one first.
    # sources: points

    # Each source may have settings of its own, such as:
    # sources: [points, rear]
    # rear.kind: scan
    # rear.topic: /rear_scanner/scan
    # rear.weight: 0.5
