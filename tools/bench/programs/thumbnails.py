"""thumbnails.py PHOTO: 8 threads make 48 thumbnails with libvips, then do 12 s of light work.

Prints the figures that tools/bench/bloat.c describes. With --make PHOTO, it writes a progressive
JPEG of 4000x3000 instead, which must be decoded whole.
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from ctypes import CDLL, byref, c_double, c_size_t, c_void_p
from pathlib import Path

THREADS = 8
VIPS = CDLL("libvips.so.42")


def call(name: str, *arguments: object) -> None:
    """libvips ends the optional arguments of each operation with a null."""
    if getattr(VIPS, f"vips_{name}")(*arguments, None) != 0:
        VIPS.vips_error_exit(None)


def make_photo(path: str) -> None:
    bands = (c_void_p * 3)()
    joined, photo = c_void_p(), c_void_p()
    for index in range(len(bands)):
        noise = c_void_p()
        call("gaussnoise", byref(noise), 500, 375)
        bands[index] = noise
    call("bandjoin", bands, byref(joined), len(bands))
    call("resize", joined, byref(photo), c_double(8))
    call("jpegsave", photo, path.encode(), b"interlace", 1)


def make_thumbnail(photo: bytes, width: int) -> None:
    image, encoded, length = c_void_p(), c_void_p(), c_size_t()
    call("thumbnail_buffer", photo, c_size_t(len(photo)), byref(image), width)
    call("jpegsave_buffer", image, byref(encoded), byref(length))
    VIPS.g_object_unref(image)
    VIPS.g_free(encoded)


def work_lightly(_: int) -> None:
    for _ in range(1200):
        for size in range(40, 1500, 30):
            bytearray(size)
        time.sleep(0.01)


def show(name: str, field: str) -> None:
    fields = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    print(f"{name} {int(fields[field].split()[0]) / 1024:.1f}")


def main() -> None:
    VIPS.vips_init(b"thumbnails")
    VIPS.vips_cache_set_max(0)
    if sys.argv[1] == "--make":
        make_photo(sys.argv[2])
        return
    photo = Path(sys.argv[1]).read_bytes()
    with ThreadPoolExecutor(THREADS) as pool:
        list(pool.map(lambda job: make_thumbnail(photo, 600 + 150 * (job * 3 % 8)), range(48)))
        show("after", "VmRSS")
        list(pool.map(work_lightly, range(THREADS)))
        show("later", "VmRSS")
    show("peak", "VmHWM")


if __name__ == "__main__":
    main()
