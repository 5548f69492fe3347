"""Work on recordings and datasets, with no ROS."""
