"""Draw the sample scenes and write their true shapes: python sample_images/draw_scenes.py"""

import json
import sys
from pathlib import Path

import imageio.v3 as iio
import numpy as np

FOLDER = Path(__file__).parent
sys.path.insert(0, str(FOLDER.parent / "tests"))

from drawing import Scene  # noqa: E402

WIDTH, HEIGHT = 480, 360
RED, YELLOW, BLUE, WHITE, BLACK = (205, 70, 60), (240, 205, 80), (50, 90, 180), (240, 240, 235), (25, 25, 30)


def lit_ground():
    light = np.linspace(0.8, 1.1, WIDTH)[:, None] * np.ones((HEIGHT, 1, 1))
    return Scene(WIDTH, HEIGHT, light * (135, 145, 140))


def circles():
    """Discs that overlap, nest and leave the frame, a drawn ring, and polygons that are no circles."""
    discs = {
        (90.3, 85.6, 55.2): YELLOW,
        (158.7, 122.2, 38.4): BLUE,
        (350.5, 100.25, 70.0): BLACK,
        (350.5, 100.25, 31.5): WHITE,
        (455.2, 290.8, 48.7): RED,
        (232.4, 40.9, 12.3): WHITE,
        (250.1, 190.5, 6.5): BLACK,
    }
    ring = (110.8, 265.4, 62.1)
    scene = lit_ground().ring(*ring, BLACK, width=2.5)
    for disc, colour in discs.items():
        scene.disc(*disc, colour)
    scene.polygon([(225, 250), (295, 232), (313, 302), (243, 320)], WHITE)
    scene.polygon([(335, 215), (392, 200), (350, 275)], BLUE)
    return scene, [*discs, ring]


def lines():
    """Strokes that cross, and the sides of a triangle."""
    strokes = {
        (30.5, 40.2, 290.4, 170.8): BLACK,
        (45.3, 180.6, 270.9, 25.1): WHITE,
        (25.0, 325.5, 455.0, 325.5): BLACK,
        (440.25, 30.0, 440.25, 290.0): WHITE,
        (50.7, 285.2, 190.1, 215.9): BLUE,
    }
    corners = [(350.2, 70.4), (400.6, 280.3), (235.8, 255.7)]
    scene = lit_ground().polygon(corners, YELLOW)
    for stroke, colour in strokes.items():
        scene.stroke(*stroke, colour)
    return scene, [*strokes, *((*corners[i - 1], *corners[i]) for i in range(3))]


def ellipses():
    """Round and slim ellipses, one partly hidden, one cut by the frame and one only outlined."""
    filled = {
        (110.4, 90.7, 80.2, 45.6, 25.0): YELLOW,
        (178.9, 135.3, 52.5, 30.1, 120.0): BLUE,
        (360.2, 70.5, 85.0, 21.4, 165.0): BLACK,
        (440.6, 255.1, 75.3, 55.8, 60.0): RED,
        (295.5, 175.8, 28.0, 28.0, 0.0): WHITE,
        (290.3, 300.4, 22.6, 11.2, 90.0): WHITE,
    }
    outlined = (125.7, 275.2, 90.4, 48.9, 172.0)
    scene = lit_ground().ellipse(*outlined, BLACK, width=2.5)
    for ellipse, colour in filled.items():
        scene.ellipse(*ellipse, colour)
    return scene, [*filled, outlined]


def video_frames():
    """Three discs whose paths cross: one rolls straight, one is thrown and one swings."""
    for time in np.linspace(0, 1, 25):
        scene = Scene(240, 160, (135, 145, 140))
        scene.disc(25 + 190 * time, 25 + 45 * time, 14, YELLOW)
        scene.disc(215 - 185 * time, 135 - 420 * time * (1 - time), 10, BLUE)
        scene.disc(30 + 150 * time, 120 + 18 * np.sin(7 * time), 12, RED)
        yield scene.picture(blur=0.7)


if __name__ == "__main__":
    entries = []
    for make in circles, lines, ellipses:
        scene, shapes = make()
        name = f"{make.__name__}.png"
        iio.imwrite(FOLDER / name, scene.picture(blur=0.7, noise=1.5))
        entries.append(f'  "{name}": [\n' + ",\n".join(f"    {json.dumps(row)}" for row in shapes) + "\n  ]")
    (FOLDER / "truth.json").write_text("{\n" + ",\n".join(entries) + "\n}\n")
    iio.imwrite(FOLDER / "video" / "discs.mp4", list(video_frames()), plugin="pyav", codec="libx264", fps=25)
