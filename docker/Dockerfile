# mtd_ros for Jetson Orin. This file has not yet been built or run on a Jetson.
#
#   docker build -f docker/Dockerfile --build-arg JETPACK=6 -t mtd_ros .     # ROS 2 Humble
#   docker build -f docker/Dockerfile --build-arg JETPACK=7 -t mtd_ros .     # ROS 2 Jazzy
ARG JETPACK=6
ARG JETPACK6_IMAGE=nvcr.io/nvidia/l4t-jetpack:r36.4.0
# From JetPack 7.2 on, Orin runs NVIDIA's ordinary arm64 images. This one has CUDA 13.2.
ARG JETPACK7_IMAGE=nvcr.io/nvidia/tensorrt:26.05-py3

FROM ${JETPACK6_IMAGE} AS jetpack6
ENV ROS_DISTRO=humble

FROM ${JETPACK7_IMAGE} AS jetpack7
ENV ROS_DISTRO=jazzy

FROM jetpack${JETPACK}
ARG JETPACK
ARG DEBIAN_FRONTEND=noninteractive
SHELL ["/bin/bash", "-o", "pipefail", "-c"]
ENV LANG=C.UTF-8

# --no-remove stops the build if apt would take away the image's OpenCV or TensorRT.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && curl -fsSL https://raw.githubusercontent.com/ros/rosdistro/master/ros.key \
        -o /usr/share/keyrings/ros.gpg \
    && source /etc/os-release \
    && echo "deb [signed-by=/usr/share/keyrings/ros.gpg] http://packages.ros.org/ros2/ubuntu" \
        "${VERSION_CODENAME} main" > /etc/apt/sources.list.d/ros2.list \
    && apt-get update \
    && apt-get install -y --no-install-recommends --no-remove \
        python3-colcon-common-extensions python3-venv \
        "ros-${ROS_DISTRO}-"{ros-base,cv-bridge,sensor-msgs-py,tf2-ros-py} \
    && rm -rf /var/lib/apt/lists/*

# The venv sees the system's tensorrt, cv2 and ROS, and pip changes nothing outside it.
COPY docker/requirements-*.txt /opt/mtd_ros/
RUN /usr/bin/python3 -m venv --system-site-packages /opt/mtd_ros/venv \
    && /opt/mtd_ros/venv/bin/pip install --no-cache-dir \
        -r "/opt/mtd_ros/requirements-jetpack${JETPACK}.txt"
ENV PATH=/opt/mtd_ros/install/lib/mtd_ros:/opt/mtd_ros/venv/bin:${PATH}

# Running colcon as a module makes the nodes start with the venv's Python. tensorrt cannot be
# imported here, because the driver's libraries are mounted only when a container runs.
COPY . /opt/mtd_ros/src/mtd_ros
RUN source "/opt/ros/${ROS_DISTRO}/setup.bash" \
    && cd /opt/mtd_ros \
    && python3 -m colcon build --base-paths src --merge-install \
    && rm -rf build log \
    && python3 -c "import cv2, cv_bridge, numba, numpy; assert numpy.__version__.startswith('1.')" \
    && python3 -c "import importlib.util; assert importlib.util.find_spec('tensorrt')"

# Models, engines and compiled kernels take minutes to make, so they outlive the container.
ENV MTD_CACHE_DIR=/cache NUMBA_CACHE_DIR=/cache/numba
VOLUME /cache

ENTRYPOINT ["/bin/bash", "-c", "source /opt/mtd_ros/install/setup.bash && exec \"$@\"", "--"]
CMD ["mtd", "doctor"]
