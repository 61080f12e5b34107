"""The peak memory of tracking twenty discs in a video, and in one ten times as long. Linux only.

python benchmarks/video_memory.py [--frames 200]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

PROGRAM = [sys.executable, "-c", "from shapefind.cli.main import main; main()"]
WIDTH, HEIGHT, RADIUS = 320, 256, 9


def write_video(path: str, frames: int) -> None:
    """Each disc runs round a small circle of its own."""
    import av
    import numpy as np

    pixels = np.arange(64) - 32 + 1j * (np.arange(64)[:, None] - 32)
    with av.open(path, "w") as container:
        track = container.add_stream("libx264", 25, width=WIDTH, height=HEIGHT, pix_fmt="yuv420p")
        for frame in range(frames):
            centres = 18 * np.exp(1j * frame * np.linspace(0.1, 0.3, 20)).reshape(4, 5, 1, 1)
            cells = 60 + 140 * (RADIUS + 0.5 - abs(pixels - centres)).clip(0, 1)
            picture = cells.transpose(0, 2, 1, 3).reshape(HEIGHT, WIDTH).astype(np.uint8)
            container.mux(track.encode(av.VideoFrame.from_ndarray(picture, "gray")))
        container.mux(track.encode())


def measure(folder: Path, frames: int) -> tuple[float, int, int]:
    """Peak megabytes, rows and tracks."""
    video, output = folder / f"{frames}.mp4", folder / f"{frames}.csv"
    # A child's peak starts from its parent's, so this process must stay small.
    subprocess.run([sys.executable, __file__, "--frames", str(frames), "--write", video], check=True)
    process = subprocess.Popen([*PROGRAM, "circles", video, "--track", "-o", output])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("shapefind failed")
    tracks = [row.rpartition(",")[2] for row in output.read_text().splitlines()[1:]]
    return usage.ru_maxrss / 1024, len(tracks), len(set(tracks))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=200)
    parser.add_argument("--write", metavar="FILE", help="only write the video")
    arguments = parser.parse_args()
    if arguments.write:
        return write_video(arguments.write, arguments.frames)
    with tempfile.TemporaryDirectory() as folder:
        measure(Path(folder), 2)  # compiling takes memory of its own
        print("| Frames | Rows | Tracks | Peak memory |\n|--:|--:|--:|--:|")
        for frames in arguments.frames, 10 * arguments.frames:
            megabytes, rows, tracks = measure(Path(folder), frames)
            print(f"| {frames:,} | {rows:,} | {tracks} | {megabytes:.1f} MB |")


if __name__ == "__main__":
    main()
