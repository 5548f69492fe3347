"""The processes that torchrun starts, or a single one without it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import torch
from torch import distributed

from mtd_ros.errors import InputError

_PATIENCE = timedelta(hours=24)  # One machine may still be labelling when another is ready.


@dataclass(frozen=True)
class Ranks:
    device: torch.device
    rank: int = 0
    count: int = 1
    local_rank: int = 0
    local_count: int = 1

    @property
    def leads(self) -> bool:
        return self.rank == 0

    def gather(self, value: Any) -> list[Any]:
        """Every process's value, in the order of their ranks. All wait for the last."""
        values = [value] * self.count
        if self.count > 1:
            distributed.all_gather_object(values, value)
        return values

    def from_leader(self, value: Any) -> Any:
        values = [value]
        if self.count > 1:
            distributed.broadcast_object_list(values)
        return values[0]


@contextmanager
def joined(device: str) -> Iterator[Ranks]:
    if device == "cuda" and not torch.cuda.is_available():
        raise InputError("PyTorch sees no GPU; install a CUDA build of it, or give --device cpu")
    gpu = device != "cpu" and torch.cuda.is_available()
    count = int(os.environ.get("WORLD_SIZE", "1"))
    if count == 1:
        yield Ranks(torch.device("cuda" if gpu else "cpu"))
        return
    local_rank = int(os.environ.get("LOCAL_RANK", "0"))
    local_count = int(os.environ.get("LOCAL_WORLD_SIZE", "1"))
    if gpu:
        if local_count > torch.cuda.device_count():
            raise InputError("there are more processes than GPUs; lower --nproc-per-node")
        torch.cuda.set_device(local_rank)
    distributed.init_process_group("nccl" if gpu else "gloo", timeout=_PATIENCE)
    try:
        chosen = torch.device("cuda", local_rank) if gpu else torch.device("cpu")
        yield Ranks(chosen, distributed.get_rank(), count, local_rank, local_count)
    finally:
        distributed.destroy_process_group()
