"""Rate, latency, own time and memory of real node processes, fed over shared-memory DDS.

    python benchmarks/nodes.py rates       # at the camera's rate, then overloaded
    python benchmarks/nodes.py time        # CPU time around the back end and the network
    python benchmarks/nodes.py memory      # both nodes at once, for ten minutes

The model `tiny` is made on the spot, and takes the network's cost out as a GPU does. Latency runs
from just before an image is published until its depth has been received. The publisher and the
subscriber are this process, which shares the cores with the nodes.
"""

import argparse
import itertools
import json
import os
import signal
import struct
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from node_inputs import lidar_frame, range_camera_frame, tiny_model
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Image, PointCloud2

from mtd_ros.nodes.client.graph import Graph

CAMERA_RATE, OVERLOAD = 30, 150
ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1"}
# Messages stay serialised here, so that this process takes little from the nodes.
STAMP, STAMP_AT = struct.Struct("<iI"), 4


class Case(NamedTuple):
    nodes: tuple[str, ...]
    size: tuple[int, int]
    inputs: Callable


CASES = {
    "rectify": Case(("rectify_node",), (848, 480), range_camera_frame),
    "pipeline": Case(("pipeline_node",), (1280, 720), lidar_frame),
    "rectify-separate": Case(("backbone_node", "rectify_node"), (848, 480), range_camera_frame),
    "separate": Case(("backbone_node", "seed_node", "depth_node"), (1280, 720), lidar_frame),
}


class Session:
    """One case's nodes, in a namespace of their own."""

    def __init__(self, graph, name, model, preset, args):
        self.graph, self.name, self.latencies = graph, name, []
        case, space = CASES[name], name.replace("-", "_")
        frame, extrinsics = case.inputs(case.size)
        self.label = f"| {name} | {case.size[0]}x{case.size[1]} | {Path(model).stem} | {preset}"
        self.children = []
        for node in case.nodes:
            apart = node == "rectify_node" and "backbone_node" in case.nodes
            given = {"model": "topic" if apart else model, "preset": preset}
            timed = args.measure == "time"
            given |= {"extrinsics": extrinsics, **({"model_threads": 1} if timed else {})}
            self.children.append(self._start(node, space, given | args.set, timed))
        graph.node.create_subscription(Image, f"{space}/depth/image", self._receive, 10, raw=True)
        if args.cloud:
            topic = f"{space}/depth/points"
            graph.node.create_subscription(PointCloud2, topic, lambda _: None, 2, raw=True)
        self.counts = Counter()
        if args.details:
            graph.node.create_subscription(DiagnosticArray, "/diagnostics", self._note_counts, 10)
        self.frame = {f"{space}/{topic}": serialize_message(m) for topic, m in frame.items()}
        graph.connect({f"{space}/{topic}": (type(m), 1) for topic, m in frame.items()})
        graph.wait_until(lambda: len(self.latencies) >= 5, "depth", 600, self.send, 0.2)

    def send(self):
        stamp = STAMP.pack(*divmod(time.time_ns(), 10**9))
        for topic, data in self.frame.items():
            rest = memoryview(data)[STAMP_AT + STAMP.size :]
            self.graph.publish({topic: b"".join([data[:STAMP_AT], stamp, rest])})

    def cpu_seconds(self):
        stats = (self._proc(child, "stat").rpartition(")")[2].split() for child in self.children)
        return sum(int(stat[11]) + int(stat[12]) for stat in stats) / os.sysconf("SC_CLK_TCK")

    def accounts(self):
        """Seconds so far, by timed_node.py's names, of all the nodes together."""
        return sum(map(self._ask_for_accounts, self.children), Counter())

    def megabytes(self):
        pages = sum(int(self._proc(child, "statm").split()[1]) for child in self.children)
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6

    def _start(self, node, space, parameters, timed):
        timer = [str(Path(__file__).with_name("timed_node.py")), node]
        command = [sys.executable, *(timer if timed else ["-m", f"mtd_ros.nodes.{node}"])]
        command += ["--ros-args", "-r", f"__ns:={self.graph.namespace}/{space}"]
        for name, value in parameters.items():
            command += ["-p", f"{name}:={value}"]
        return self.graph.run(node, command)

    def _ask_for_accounts(self, child):
        def answers():
            return [line[8:] for line in child.output.split("\n")[:-1] if line[:8] == "seconds "]

        known = len(answers())
        child.process.send_signal(signal.SIGUSR1)
        return Counter(json.loads(self.graph.wait_until(lambda: answers()[known:], "times")[0]))

    def _proc(self, child, name):
        return Path(f"/proc/{child.process.pid}/{name}").read_text()

    def _note_counts(self, diagnostics):
        for status in diagnostics.status:
            for entry in status.values if status.name.startswith(self.graph.namespace) else ():
                if entry.key.startswith(("frames", "dropped:")):
                    self.counts[f"{status.name.rpartition('/')[2]} {entry.key}"] = int(entry.value)

    def _receive(self, depth):
        seconds, nanoseconds = STAMP.unpack_from(depth, STAMP_AT)
        self.latencies.append((time.time_ns() - seconds * 10**9 - nanoseconds) / 1e6)


def play(sessions, rate, seconds):
    """Leaves each session the latencies of its frames, in milliseconds. Gives the time taken."""
    graph = sessions[0].graph
    for session in sessions:
        session.latencies.clear()
    start, ticks = time.monotonic(), round(rate * seconds) * len(sessions)
    for tick, session in zip(range(1, ticks + 1), itertools.cycle(sessions)):
        session.send()
        graph.spin(max(start + tick * seconds / ticks - time.monotonic(), 1e-4))
    elapsed = time.monotonic() - start
    graph.spin(0.3)
    return elapsed


def report_rates(session, args):
    play([session], CAMERA_RATE, args.settle)
    for rate in args.rates:
        before, counted = session.cpu_seconds(), session.counts.copy()
        elapsed = play([session], rate, args.seconds)
        cores, latencies = (session.cpu_seconds() - before) / elapsed, session.latencies
        median, worst = np.percentile(latencies, [50, 99])
        first, *_, last = map(np.median, np.array_split(latencies, 4))
        print(
            f"{session.label} | {rate * args.seconds / elapsed:.0f} "
            f"| {len(latencies) / elapsed:.1f} | {median:.0f} | {worst:.0f} "
            f"| {last / first:.2f} | {cores:.2f} |",
            flush=True,
        )
        if args.details:
            session.graph.spin(1.0)
            print(dict(sorted((session.counts - counted).items())))


def report_time(session, args):
    """All CPU time of a frame. ROS's is in rclpy's take and publish, and on DDS's threads."""
    play([session], args.rates[0], args.settle)
    before = session.accounts()
    play([session], args.rates[0], args.seconds)
    spent, frames = session.accounts() - before, len(session.latencies)
    ms = Counter({name: 1000 * seconds / frames for name, seconds in spent.items()})
    own = ms["all"] - ms["back end"] - ms["network"]
    ours = own - ms["take"] - ms["publish call"] - ms["DDS"]
    figures = ms["network"], ms["back end"], ours, own - ours
    cells = " | ".join(f"{figure:.2f}" for figure in figures)
    shares = f"{ours / ms['back end']:.0%} | {own / ms['back end']:.0%}"
    # These take one frame at a time; the back end and the outputs overlap with other frames.
    first = ms["_prepare"] + ms["_infer"] + ms["_project"] - ms["network"]
    serial = f"{ms['MainThread']:.1f} | {first:.1f} | {ms['publish call']:.1f}"
    print(f"{session.label} | {frames} | {cells} | {shares} | {serial} |", flush=True)
    if args.details:
        print(", ".join(f"{name} {figure:.2f}" for name, figure in ms.most_common()))


def report_memory(sessions, args):
    play(sessions, args.rates[0], 10 * args.settle)
    sizes, frames = [[session.megabytes()] for session in sessions], Counter()
    for _ in range(10):
        play(sessions, args.rates[0], 6 * args.minutes)
        for session, record in zip(sessions, sizes, strict=True):
            frames[session] += len(session.latencies)
            record.append(session.megabytes())
    for session, record in zip(sessions, sizes, strict=True):
        course, growth = " ".join(f"{size:.0f}" for size in record), max(record) / record[0] - 1
        print(f"{session.label} | {frames[session]} | {course} | {growth:.1%} |", flush=True)


COLUMNS = {
    "rates": "In (Hz) | Out (Hz) | Median (ms) | 99% (ms) | Drift | Cores",
    "time": "Frames | Network (ms) | Back end | Node | ROS | Node / back end | With ROS "
    "| Serial: intake | Before the back end, less the network | Publishing",
    "memory": "Frames | Resident MB, at each tenth | Growth",
}


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=list(COLUMNS), nargs="?", default="rates")
    parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES)[:2])
    parser.add_argument("--models", nargs="+", help="tiny, a name or a path")
    parser.add_argument("--presets", nargs="+")
    parser.add_argument("--rates", nargs="+", type=float, default=[CAMERA_RATE, OVERLOAD])
    parser.add_argument("--seconds", type=float, default=10, help="for each rate")
    parser.add_argument("--settle", type=float, default=3, help="seconds before measuring")
    parser.add_argument("--minutes", type=float, default=10, help="for memory")
    parser.add_argument("--cloud", action="store_true", help="subscribe to depth/points too")
    parser.add_argument("--details", action="store_true", help="list drops, or threads' times")
    parser.add_argument("--set", nargs="+", default=[], metavar="NAME=VALUE", help="parameters")
    args = parser.parse_args()
    args.set = dict(assignment.split("=", 1) for assignment in args.set)
    args.models = args.models or (["tiny", "starter"] if args.measure == "rates" else ["tiny"])
    args.presets = args.presets or (["fast", "default"] if args.measure == "time" else ["fast"])
    return args


def main():
    args = parse_arguments()
    if args.measure == "time":
        os.environ.update(ONE_THREAD)
    columns = f"| Case | Size | Model | Preset | {COLUMNS[args.measure]} |"
    print(columns, "|" + "---|" * (columns.count("|") - 1), sep="\n")
    with tempfile.TemporaryDirectory() as folder:
        models = [tiny_model(Path(folder)) if name == "tiny" else name for name in args.models]
        for model, preset in itertools.product(models, args.presets):
            if args.measure == "memory":
                with Graph() as graph:
                    report_memory(
                        [Session(graph, c, model, preset, args) for c in args.cases], args
                    )
                continue
            for name in args.cases:
                with Graph() as graph:
                    report = report_time if args.measure == "time" else report_rates
                    report(Session(graph, name, model, preset, args), args)


if __name__ == "__main__":
    main()
