"""A few means that tell whether a built set is the one that was measured, without holding its labels."""

import json
from pathlib import Path

import numpy as np
from PIL import Image, ImageStat

MEASURED = Path(__file__).with_name("measured.json")
_TOLERANCE, _GREY_TOLERANCE = 0.01, 0.1  # labels are rounded, and JPEG decoders differ


def summarise(folder: Path) -> dict[str, float]:
    truth = json.loads((folder / "truth.json").read_text(encoding="utf-8"))
    shapes = np.array([row for rows in truth.values() for row in rows], float)
    if shapes.ndim != 2:
        raise ValueError(f"{folder} has no labels")
    if shapes.shape[1] == 4:
        starts, ends = shapes[:, :2], shapes[:, 2:]
        columns = dict(zip("xy", (starts + ends).T / 2, strict=True)) | {
            "length": np.hypot(*(ends - starts).T)
        }
    else:
        columns = dict(zip(("x", "y", "size", "minor"), shapes.T, strict=False))
    if shapes.shape[1] == 5:
        columns["slant"] = (shapes[:, 2] - shapes[:, 3]) * np.sin(np.radians(2 * shapes[:, 4]))
    columns["grey"] = np.array([_mean_grey(folder / name) for name in truth])
    means = {name: round(float(values.mean()), 3) for name, values in columns.items()}
    return {"pictures": len(truth), "shapes": len(shapes), **means}


def differences(built: dict[str, float], measured: dict[str, float]) -> list[str]:
    return [
        f"{name} {built.get(name)}, not {value}"
        for name, value in measured.items()
        if abs(built.get(name, np.inf) - value) > (_GREY_TOLERANCE if name == "grey" else _TOLERANCE)
    ]


def _mean_grey(path: Path) -> float:
    with Image.open(path) as picture:
        picture.draft("L", (64, 64))  # decodes a large JPEG at an eighth of its size
        return ImageStat.Stat(picture.convert("L")).mean[0]
