"""One line of the doctor's report."""

from dataclasses import dataclass
from enum import Enum


class Grade(Enum):
    OK = "ok"
    NOTE = "note"
    """Something optional is absent."""
    WARN = "warn"
    """It works, but slower or less reliably than it could."""
    FAIL = "FAIL"


@dataclass(frozen=True)
class Diagnosis:
    topic: str
    level: Grade
    detail: str
    remedy: str = ""

    @classmethod
    def from_error(cls, topic: str, level: Grade, error: Exception) -> "Diagnosis":
        """Our errors read 'cause; remedy'."""
        cause, separator, remedy = str(error).rpartition("; ")
        return cls(topic, level, cause, remedy) if separator else cls(topic, level, remedy)

    def __str__(self) -> str:
        line = f"{self.level.value:<5} {self.topic:<14} {self.detail}"
        return f"{line}\n{'':20} -> {self.remedy}" if self.remedy else line
