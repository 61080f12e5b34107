"""What became of one page of one file, and its line of JSON."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from shapefind.io.placement import Placement
from shapefind.results import SCHEMA, Detections, Scale


class Preview(NamedTuple):
    """What the HTML report shows of a page besides its result. The pictures are data URLs.

    `box` is the left, top, width and height of `picture` in the shapes' coordinates, and `colour` stands out
    on it. `candidates` are the most confident of the shapes that were held back.
    """

    picture: str
    thumbnail: str
    box: tuple[float, ...]
    colour: str
    candidates: tuple[Any, ...]

    def to_document(self) -> dict[str, Any]:
        return self._asdict() | {"candidates": [list(vars(shape).values()) for shape in self.candidates]}

    @staticmethod
    def from_document(document: Mapping[str, Any], kind: type) -> "Preview":
        candidates = tuple(kind(*values) for values in document["candidates"])
        return Preview(**document)._replace(box=tuple(document["box"]), candidates=candidates)


class Layout(NamedTuple):
    """What a format must know of a run before its first page. `unit` is None if it is not known yet."""

    kind: type
    unit: str | None = None
    has_video: bool = False
    is_tracked: bool = False
    options: Mapping[str, Any] = {}


class Report(NamedTuple):
    """Either `found` or `error`. A file that cannot be opened at all has one report, with no `frames`.

    `stamp` names the options and the version of the file from which `found` was made. `scale_from` says where
    a scale was measured. `time` is a video's, in seconds. `tracks` has a number for each shape.
    """

    source: str
    frame: int = 0
    frames: int = 0
    found: Detections[Any] | None = None
    error: str | None = None
    placement: Placement = Placement()
    stamp: str | None = None
    scale: Scale = Scale()
    scale_from: str | None = None
    time: float | None = None
    tracks: tuple[int, ...] | None = None
    preview: Preview | None = None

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

    def failed(self, cause: str) -> "Report":
        return Report(self.source, self.frame, self.frames, error=cause)

    def records(self) -> list[dict[str, Any]]:
        """Each shape's columns, with its real lengths and its track."""
        records = self.scale.records(self.found.kind, self.found) if self.found else []
        for record, track in zip(records, self.tracks or (), strict=False):
            record["track"] = track
        return records

    def to_json(self) -> str:
        document: dict[str, Any] = {"schema": SCHEMA, "source": self.source}
        if self.found is not None or self.frames > 1:
            document |= {"frame": self.frame, "frames": self.frames}
        if self.found is None:
            document["error"] = self.error
        else:
            document |= self.found._document(self.scale, self.records())
        further = {
            "stamp": self.stamp,
            "scale_from": self.scale_from,
            "time": self.time,
            "preview": self.preview and self.preview.to_document(),
        }
        document |= self.placement.to_document() | {k: v for k, v in further.items() if v is not None}
        return json.dumps(document) + "\n"

    @staticmethod
    def from_json(line: bytes) -> "Report":
        """Raises a ValueError if the line is not a report. Tracks are not read: each output links anew."""
        document = json.loads(line)
        if not (isinstance(document, dict) and isinstance(document.get("source"), str)):
            raise ValueError("it is not a result of shapefind")
        place = document["source"], document.get("frame", 0), document.get("frames", 0)
        if "error" in document:
            return Report(*place, error=document["error"])
        found = Detections.from_json(document)
        try:
            preview = document.get("preview") and Preview.from_document(document["preview"], found.kind)
        except (KeyError, TypeError) as error:
            raise ValueError(f"its preview is damaged: {error}") from None
        return Report(
            *place,
            found=found,
            placement=Placement.from_document(document),
            scale=Scale(document.get("pixel_size"), document.get("unit")),
            preview=preview,
            stamp=document.get("stamp"),
            scale_from=document.get("scale_from"),
            time=document.get("time"),
        )
