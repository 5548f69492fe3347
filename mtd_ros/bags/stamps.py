"""Stamps for the messages of drivers that leave theirs at zero, or never advance them."""

from collections.abc import Sequence
from contextlib import closing, suppress
from itertools import islice

from mtd_ros.bags.reader import Bag
from mtd_ros.bags.records import Record, make_rosbags
from mtd_ros.errors import InputError
from mtd_ros.messages import Header, Message, read_header
from mtd_ros.messages.common import header_message

_SAMPLED_MESSAGES = 5
"""A simulation's first message is stamped zero too, and a driver may repeat a frame."""


class MissingStamps:
    """Gives them the time of recording, on the clock of the sensors that do stamp theirs."""

    def __init__(self, bag: Bag, sensors: Sequence[str]) -> None:
        samples = {name: _first_stamps(bag, name) for name in dict.fromkeys(sensors)}
        self._frozen = {n: max(found.values()) for n, found in samples.items() if _frozen(found)}
        """The one stamp of each such topic."""
        running = (found for name, found in samples.items() if name not in self._frozen)
        leads = (stamp - time for found in running for time, stamp in found.items() if stamp)
        self._lead = next(leads, 0)

    @property
    def warning(self) -> str:
        fault = "do not advance" if any(self._frozen.values()) else "are zero"
        return "".join(self._frozen) and (
            f"the stamps of {', '.join(self._frozen)} {fault}, so the times of recording stand "
            "in, which serves only a slow robot; have the driver stamp its messages"
        )

    def fill(self, record: Record, message: Message) -> Message:
        """The message with a stamp. Moving transforms get one too, if a sensor lacks its own."""
        links = getattr(message, "transforms", []) if self._frozen else []
        frozen = self._frozen.get(record.topic.name)
        for part in links if frozen is None else [message]:
            stamp, frame = read_header(part)
            if stamp in (0, frozen):
                filled = Header(max(record.time + self._lead, 0), frame)
                part.header = header_message(filled, make_rosbags)
        return message


def _frozen(stamps: dict[int, int]) -> bool:
    return len(set(stamps.values())) == 1 and (len(stamps) > 2 or not any(stamps.values()))


def _first_stamps(bag: Bag, name: str) -> dict[int, int]:
    """By time of recording."""
    stamps = {}
    with closing(bag.records([name])) as records:
        for record in islice(records, _SAMPLED_MESSAGES):
            with suppress(InputError):  # The replay reports it.
                stamps[record.time] = read_header(bag.decode(record)).stamp
    return stamps
