"""Time a clean build of the whole book, and list how long each page takes to execute."""

import os
import pickle
import platform
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MOST_SECONDS = 600


def page_seconds() -> dict[str, float]:
    """The execution times that MyST-NB recorded during the last build."""
    sys.path.append(str(ROOT / "_ext"))  # the saved environment refers to the book's extensions
    environment = pickle.loads((ROOT / "_build/.doctrees/environment.pickle").read_bytes())
    return {
        page: data["exec_data"]["runtime"]
        for page, data in environment.nb_metadata.items()
        if data.get("exec_data")
    }


def main() -> None:
    start = time.perf_counter()
    build = subprocess.run(
        [sys.executable, ROOT / "scripts/build_book.py"], capture_output=True, text=True
    )
    elapsed = time.perf_counter() - start
    if build.returncode:
        sys.exit(f"{build.stderr}\nThe build failed, so there is no time to report.")

    pages = page_seconds()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Page | Seconds |\n|---|---:|")
    for page, seconds in sorted(pages.items(), key=lambda item: -item[1]):
        print(f"| {page.removeprefix('book/')} | {seconds:.1f} |")
    print(f"| All pages, added up | {sum(pages.values()):.0f} |")
    print(f"| Clean build, start to finish | {elapsed:.0f} |")
    if elapsed > MOST_SECONDS:
        sys.exit(f"The build missed its target of {MOST_SECONDS} seconds.")


if __name__ == "__main__":
    main()
