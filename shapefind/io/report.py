"""What became of one page of one file, and its line of JSON."""

import json
from typing import Any, NamedTuple

from shapefind.io.placement import Placement
from shapefind.results import SCHEMA, Detections, Scale


class Report(NamedTuple):
    """Either `found` or `error`. A file that cannot be opened at all has one report, with no `frames`.

    `stamp` names the options and the version of the file from which `found` was made.
    """

    source: str
    frame: int = 0
    frames: int = 0
    found: Detections[Any] | None = None
    error: str | None = None
    placement: Placement = Placement()
    stamp: str | None = None

    @property
    def is_last(self) -> bool:
        """Whether this report completes its file."""
        return self.frame + 1 >= self.frames

    @property
    def interrupted(self) -> bool:
        return self.found is not None and self.found.interrupted

    @property
    def title(self) -> str:
        return f"{self.source}, frame {self.frame}" if self.frames > 1 else self.source

    def to_json(self, scale: Scale) -> str:
        document: dict[str, Any] = {"schema": SCHEMA, "source": self.source}
        if self.found is not None or self.frames > 1:
            document |= {"frame": self.frame, "frames": self.frames}
        document |= {"error": self.error} if self.found is None else self.found._document(scale)
        document |= self.placement.to_document() | ({"stamp": self.stamp} if self.stamp else {})
        return json.dumps(document) + "\n"

    @staticmethod
    def from_json(line: bytes) -> "Report":
        """Raises a ValueError if the line is not a report."""
        document = json.loads(line)
        if not (isinstance(document, dict) and isinstance(document.get("source"), str)):
            raise ValueError("it is not a result of shapefind")
        place = document["source"], document.get("frame", 0), document.get("frames", 0)
        if "error" in document:
            return Report(*place, error=document["error"])
        found, placement = Detections.from_json(document), Placement.from_document(document)
        return Report(*place, found=found, placement=placement, stamp=document.get("stamp"))
