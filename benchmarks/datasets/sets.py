"""Each set: whose it is, where its files lie, and how a listed name becomes a picture and its labels."""

import io
import json
from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from PIL import Image
from scipy.io import loadmat

from benchmarks.datasets import labels
from benchmarks.datasets.labels import CORNER
from benchmarks.datasets.repositories import Repository, Source, from_archive

Labelled = tuple[bytes, np.ndarray]
_TANK_WINDOW, _CRATER_WINDOW = 512, 750


class Recipe(NamedTuple):
    """`make` takes a listed name and a repository for each source.

    `verified` says on which original labels it was seen to give those of the measured set, and `doubt`
    what was not seen. With `origin_unknown`, the centres' origin is read from the measured set's summary.
    """

    credit: str
    sources: tuple[Source, ...]
    make: Callable[..., Labelled]
    verified: str = ""
    doubt: str = ""
    origin_unknown: bool = False


def coins(name: str, repository: Repository) -> Labelled:
    picture = repository.read(f"dataset/images/{name}")
    return picture, labels.labelme(repository.text(f"dataset/labels/{_stem(name)}.json"), _size(picture))


def mini(name: str, repository: Repository) -> Labelled:
    picture, text = _archived(repository.read("dataset Mini.zip"), name)
    return picture, labels.numbers(text, 3)


def occluded(name: str, repository: Repository) -> Labelled:
    picture, text = _archived(repository.read("Occluded.zip"), name)
    return picture, labels.ellipses(text, 0, radians=None)


def calibration(name: str, repository: Repository) -> Labelled:
    picture = repository.read(f"Dataset2_CalibrationPatterns/images/{_stem(name)}.pgm")
    text = repository.text(f"Dataset2_CalibrationPatterns/ground_truth/{_stem(name)}.txt")
    return _png(picture), labels.ellipses(text, CORNER, radians=True)


def ellipse_folder(folder: str, origin: float, name: str, repository: Repository) -> Labelled:
    text = repository.text(f"03_results/{folder}/04_ellipse_label/{_stem(name)}.txt")
    return repository.read(f"03_results/{folder}/*raw/{name}"), labels.ellipses(text, origin)


def particles(name: str, repository: Repository) -> Labelled:
    mask = np.array(Image.open(io.BytesIO(repository.read(f"segmaps/{name}"))))
    return repository.read(f"images/{name}"), labels.circles_in_mask(np.atleast_3d(mask)[..., 0])


def logs(name: str, repository: Repository) -> Labelled:
    test_or_valid = "backend/dataset/*[td]"  # train has altered copies under the same names
    picture = repository.read(f"{test_or_valid}/images/{_stem(name)}_JPG.rf.*.jpg")
    text = repository.text(f"{test_or_valid}/labels/{_stem(name)}_JPG.rf.*.txt")
    return picture, labels.yolo(text, _size(picture))


def blood(name: str, repository: Repository) -> Labelled:
    picture = repository.read(f"TXL_PBC/images/test/{name}")
    return picture, labels.yolo(repository.text(f"TXL_PBC/labels/test/{_stem(name)}.txt"), _size(picture))


def billiards(name: str, repository: Repository) -> Labelled:
    clip, frame = _stem(name).split("_frame_")
    picture = repository.read(f"dataset/{clip}/frames/frame_{frame}.png")
    text = repository.text(f"dataset/{clip}/bounding_boxes/frame_{frame}_bbox.txt")
    return picture, labels.corner_and_sides(text, _size(picture))


def tanks(name: str, repository: Repository) -> Labelled:
    """The window of the picture that holds the most tanks."""
    picture = repository.read(f"images/{_stem(name)}-*.jpg")
    circles = labels.bounds_table(repository.text("annotations.csv"), _stem(name), _size(picture))
    corner = labels.fullest_window(circles, _size(picture), _TANK_WINDOW)
    return _window(picture, circles, corner, _TANK_WINDOW)


def bubbles(name: str, repository: Repository) -> Labelled:
    path = f"images/ZeroG_FlightDay_Test__{_stem(name)}"
    picture = repository.read(f"bubbly_flows/*{path}.png")
    return picture, labels.labelme(repository.text(f"bubbly_flows/*patches/{path}.json"), _size(picture))


def craters(name: str, repository: Repository) -> Labelled:
    """A name ends in the number of a window of its tile, two to a row. The labels give diameters."""
    tile, _, number = _stem(name).removeprefix("tile").rpartition("_")
    circles = labels.numbers(repository.text(f"bandeira2010_gt/{tile}_gt.csv"), 3) / [1, 1, 2]
    row, column = divmod(int(number), 2)
    picture = repository.read(f"urbach2009_tile_images/tile{tile}.pgm")
    corner = column * _CRATER_WINDOW, row * _CRATER_WINDOW
    return _window(picture, labels.moved(circles, CORNER), corner, _CRATER_WINDOW)


def york(name: str, pictures: Repository, segments: Repository) -> Labelled:
    text = segments.text(f"benchmark/{_stem(name)}_gt.txt")
    return pictures.read(f"YorkUrbanDB/{_stem(name)}/{name}"), labels.numbers(text, 4) - CORNER


def wireframe(name: str, pictures: Repository, segments: Repository) -> Labelled:
    entries = json.loads(segments.text("data/wireframe_raw/valid.json"))
    lines = {entry["filename"]: entry["lines"] for entry in entries}[name]
    return pictures.read(f"dataset/pinhole/{name}"), np.array(lines) - CORNER


def wires(name: str, repository: Repository) -> Labelled:
    part, number = _stem(name).split("_")
    picture = repository.read(f"{part}/test/{number}.jpg")
    content = loadmat(io.BytesIO(repository.read(f"{part}/test_gt/{number}.mat")), simplify_cells=True)
    outlines = _array_of_shape(content, _size(picture)[::-1])
    if outlines is None:
        raise ValueError("its .mat file has no array of the picture's size")
    return picture, labels.segments_in_outlines(outlines > 0)


def _array_of_shape(content: Any, shape: tuple[int, ...]) -> np.ndarray | None:
    """The first one in nested MATLAB cells and structures; a field "Boundaries" goes before the others."""
    if isinstance(content, dict):
        content = [content.get("Boundaries"), *content.values()]
    if isinstance(content, list) or (isinstance(content, np.ndarray) and content.dtype == object):
        return next((found for part in content if (found := _array_of_shape(part, shape)) is not None), None)
    return content if isinstance(content, np.ndarray) and content.shape == shape else None


def _archived(archive: bytes, name: str) -> tuple[bytes, str]:
    stem = _stem(name)
    texts = (
        f"{stem}.txt",
        f"{name}.txt",
        f"gt_{stem}.*txt",
        f"{stem}_*.txt",
        f"{stem.removesuffix('edge')}.txt",
    )
    return from_archive(archive, name), from_archive(archive, *texts).decode("utf-8-sig")


def _window(picture: bytes, circles: np.ndarray, corner: tuple[int, int], side: int) -> Labelled:
    box = *corner, corner[0] + side, corner[1] + side
    return _png(picture, box), labels.within(circles, corner, (side, side))


def _png(picture: bytes, box: tuple[int, int, int, int] | None = None) -> bytes:
    Image.open(io.BytesIO(picture)).crop(box).save(stream := io.BytesIO(), "PNG")
    return stream.getvalue()


def _size(picture: bytes) -> tuple[int, int]:
    return Image.open(io.BytesIO(picture)).size


def _stem(name: str) -> str:
    return PurePath(name).stem


def _at(name: str, *commits: str) -> tuple[Source]:
    return (Source(name, commits),)


_COINS = _at(
    "AkramChaabnia/CoinDetector",
    "ee344499374ea51e794120527aa75b2c2d069f04",
    "7e0a552f7dc7ad734d824c0ce92530d6dcaae586",
    "43b82c0ed76e0a98785c6509ed1a9711fcd24423",
    "a59b83e261b6ab50b37e343c202709a7c1b398d7",
)
_COIN_CREDIT = "Chaabnia and Razi, Université Paris Cité"
_ELLIPSES = _at("liucc09/ellipse-detection", "7115959466482ed232fa6f4262d617f2bbb86cb1")
_ARCHIVE_DOUBT = "the archive was not opened: its file names and label format are assumed"
_ONE = "one picture's labels"

RECIPES = {
    "coins": Recipe(f"Phone photos of coins. {_COIN_CREDIT}", _COINS, coins, _ONE),
    "grounds": Recipe(f"Coins on cloth and wood. {_COIN_CREDIT}", _COINS, coins, _ONE),
    "mini": Recipe(
        "Hidden and concentric circles. Zhao, Jia and Yan, Pattern Recognition 109 (2021)",
        _at("zikai1/CircleDetection", "b4234608b6830cb9415bc168b8058557aead1150"),
        mini,
        doubt=_ARCHIVE_DOUBT,
        origin_unknown=True,
    ),
    "particles": Recipe(
        "Electron micrographs. Yildirim and Cole, J. Chem. Inf. Model. (2021)",
        _at("by256/emps", "4a17ac63c8ef1a69511516e092da2b0bb9f72c80"),
        particles,
        doubt="no mask was opened, and the measured circles may have been fitted to them in another way",
    ),
    "logs": Recipe(
        "Ends of piled logs",
        _at("CHINRAJ13/Wood-log-counter", "9e0964d54f640c149e196dee5cb4caa72c6484bc"),
        logs,
        "some of one picture's labels",
    ),
    "blood": Recipe(
        "Blood smears",
        _at("lugan113/TXL-PBC_Dataset", "bcafb7af67467b02b3bac19a95d0e43ebcc5b983"),
        blood,
        "five pictures' labels",
    ),
    "billiards": Recipe(
        "Video frames of billiard tables",
        _at("FedericoPivotto/billiard-video-analysis", "621c404d3e45901b1752cf192c8e7c1e067a3e05"),
        billiards,
        _ONE,
        "the path of one picture's labels is assumed",
    ),
    "tanks": Recipe(
        "Oil tanks from above",
        _at(
            "shah0nawaz/Oil-Storage-Tanks-Data-Preparation-YOLO-Format",
            "ec10f18c1bb490d0fb9e113bff38e2c450cc0770",
        ),
        tanks,
        "some of one picture's labels",
        "the rule that chooses each picture's window is inferred",
    ),
    "bubbles": Recipe(
        "Bubbles",
        _at(
            "elvis-aguero/Bubble-tracking",
            "2695125d2a4310fe6ab35f197a0ebe9e65f1af9f",
            "1c44f697c885287f3e0d53c3ee5c06da230e9c66",
        ),
        bubbles,
        "some of one picture's labels",
        "the two pictures' paths are assumed",
    ),
    "craters": Recipe(
        "Craters on Mars. Labels by Bandeira, Ding and Stepinski (2010)",
        _at("ieee8023/CraterDataset", "8d04559c87709e74777c9f9e5ba4edd5be3843f5"),
        craters,
        "some labels of four pictures",
        "the path of the second tile's labels is assumed",
    ),
    "prasad": Recipe(
        "Everyday things. Prasad, Leung and Cho (2012)",
        _ELLIPSES,
        partial(ellipse_folder, "02_prasad", 1),
        _ONE,
        "the pictures' folder is known only from the source's code",
    ),
    "everyday": Recipe(
        "Everyday things",
        _ELLIPSES,
        partial(ellipse_folder, "05_general", CORNER),
        _ONE,
        "the pictures' folder is assumed",
    ),
    "industry": Recipe("Industrial parts", _ELLIPSES, partial(ellipse_folder, "01_industry", CORNER), _ONE),
    "calibration": Recipe(
        "Dot and ring boards. Pătrăucean, Gurdjos and Grompone von Gioi; pictures by Higuchi and others",
        _at(
            "viorik/ELSDc",
            "ad0ad84a7096ece76dda0f25a4ecd0c355aa7c00",
            "e2acb42cbb94c92ad5aa37ba3ee94d6813a164ba",
        ),
        calibration,
        "some of one picture's labels",
    ),
    "occluded": Recipe(
        "Synthetic outlines that hide each other",
        _at("zikai1/EllipDet", "4e3430a72d61da8902ad554accf48ba406fa81f2"),
        occluded,
        doubt=f"{_ARCHIVE_DOUBT}; the measured copy is credited to zikai1/EllipseDetection",
        origin_unknown=True,
    ),
    "york": Recipe(
        "York Urban pictures, Denis, Elder and Estrada (2008); labels by Cho, Yuille and Lee (2018)",
        _at("johndpope/BMVC-Dubska", "be413e389ab9f1d8feff2f46e4122b15c28c8b6f")
        + _at("pmonasse/muLSD", "f07ed040ccdee65899501008af413d7f0b935ef2"),  # others have sparser labels
        york,
        "some of one picture's labels",
        "the paths of some pictures are assumed from those of the others",
    ),
    "wireframe": Recipe(
        "Rooms and buildings. Huang and others (2018)",
        _at("lh9171338/Unified-Line-Segment-Detection", "276889f76863dea91ef976905cc1f3551663db0d")
        + _at("Sun15194/G-LSD", "9f5e10c0a230a46e807574b0720c3b9b2e886e86"),
        wireframe,
        "some of one picture's labels",
    ),
    "wires": Recipe(
        "Power lines from a drone",
        _at("SnorkerHeng/PLD-UAV", "b5a15da2da79ba32dda96ce52372eed77e48a307"),
        wires,
        doubt="no .mat file was opened, and the measured segments may have been fitted in another way",
    ),
}
