"""A strict stand-in for cuda-python's runtime module.

Work on a stream happens only when the stream is synchronised, and fresh or freed memory is full of
NaN, so code that forgets to wait reads rubbish, as it might on a GPU.
"""

import ctypes
import enum
import itertools
from collections import Counter
from types import ModuleType, SimpleNamespace

Status = enum.IntEnum("cudaError_t", {"cudaSuccess": 0, "cudaErrorMemoryAllocation": 2})
CopyKind = enum.IntEnum(
    "cudaMemcpyKind", {"cudaMemcpyHostToDevice": 1, "cudaMemcpyDeviceToHost": 2}
)

_RUBBISH = 0xFF


class Stream:
    """Like the real handle, it converts to an integer without being one."""

    def __init__(self, handle):
        self._handle = handle

    def __int__(self):
        return self._handle


class Gpu:
    def __init__(self):
        self.multiprocessors = 16
        self.calls = Counter()
        self.failing = {}
        """A call's name, and the number of the call that is to fail."""
        self.misuses = []
        self.device_memory = {}
        self.pinned = {}
        self.streams = {}
        self._freed = []
        self._handles = itertools.count(1 << 40, 1 << 32)

    def demand(self, condition, misuse):
        """Misuses are also recorded, so that the code under test cannot swallow one."""
        if not condition:
            self.misuses.append(misuse)
            raise AssertionError(misuse)

    def assert_clean(self):
        assert not self.misuses
        assert not self.device_memory, "device memory leaked"
        assert not self.pinned, "pinned memory leaked"
        assert not self.streams, "a stream leaked"

    def enqueue(self, handle, work):
        self.demand(handle in self.streams, "work on a stream that does not exist")
        self.streams[handle].append(work)

    def demand_idle(self, action):
        self.demand(not any(self.streams.values()), f"{action} while a stream has work")

    def module(self, name):
        module = ModuleType(name)
        module.cudaError_t, module.cudaMemcpyKind = Status, CopyKind
        for call in dir(self):
            if call.startswith("cuda"):
                setattr(module, call, self._with_status(call))
        return module

    def _with_status(self, name):
        def call(*arguments):
            self.calls[name] += 1
            if self.failing.get(name) == self.calls[name]:
                return Status.cudaErrorMemoryAllocation, None
            value = getattr(self, name)(*arguments)
            return (Status.cudaSuccess,) if value is None else (Status.cudaSuccess, value)

        return call

    def cudaGetDeviceCount(self):
        return 1

    def cudaDriverGetVersion(self):
        return 12060

    def cudaGetDeviceProperties(self, device):
        self.demand(device == 0, "there is one device")
        return SimpleNamespace(
            name=b"Orin",
            major=8,
            minor=7,
            multiProcessorCount=self.multiprocessors,
            totalGlobalMem=32 << 30,
        )

    def cudaMalloc(self, size):
        self.demand(type(size) is int and size > 0, f"an allocation of {size!r} bytes")
        address = next(self._handles)
        self.device_memory[address] = bytearray([_RUBBISH]) * size
        return address

    def cudaMallocHost(self, size):
        self.demand(type(size) is int and size > 0, f"an allocation of {size!r} bytes")
        memory = ctypes.create_string_buffer(bytes([_RUBBISH]) * size, size)
        self.pinned[ctypes.addressof(memory)] = memory
        return ctypes.addressof(memory)

    def cudaFree(self, address):
        self.demand_idle("cudaFree")
        self.demand(address in self.device_memory, "cudaFree of what is not device memory")
        del self.device_memory[address]

    def cudaFreeHost(self, address):
        self.demand_idle("cudaFreeHost")
        self.demand(address in self.pinned, "cudaFreeHost of what is not pinned memory")
        self._freed.append(self.pinned.pop(address))
        ctypes.memset(address, _RUBBISH, len(self._freed[-1]))

    def cudaStreamCreate(self):
        stream = Stream(next(self._handles))
        self.streams[int(stream)] = []
        return stream

    def cudaStreamDestroy(self, stream):
        self.demand(self.streams.get(int(stream)) == [], "destroying a busy or unknown stream")
        del self.streams[int(stream)]

    def cudaStreamSynchronize(self, stream):
        self.demand(int(stream) in self.streams, "waiting for a stream that does not exist")
        queue = self.streams[int(stream)]
        while queue:
            queue.pop(0)()

    def cudaMemcpyAsync(self, target, source, size, kind, stream):
        self.demand(isinstance(kind, CopyKind), "the kind of a copy must be a cudaMemcpyKind")
        upward = kind is CopyKind.cudaMemcpyHostToDevice
        host, device = (source, target) if upward else (target, source)
        self.demand(host in self.pinned, "a copy whose host side is not pinned memory")
        self.demand(device in self.device_memory, "a copy whose device side is not device memory")
        host, device = self.pinned[host], self.device_memory[device]
        self.demand(size == len(host) == len(device), "a copy that is not the buffers' size")

        def copy():
            if upward:
                device[:] = host.raw
            else:
                host.raw = bytes(device)

        self.enqueue(int(stream), copy)
