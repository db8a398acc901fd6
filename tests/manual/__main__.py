"""Rewrites the output and the images of the named pages, or of all of them. `make docs` runs it."""

import sys

from manual.pages import ROOT, Page, PageError, manual, unused_images
from manual.pictures import update_picture
from manual.replay import replay


def update(page: Page) -> None:
    """Run a page, and write whatever of it has changed."""
    text = page.with_bodies(replay(page, update_picture))
    if text != page.text:
        page.path.write_text(text, encoding="utf-8", newline="\n")


def main(names: list[str]) -> str | int:
    """Update each page that a name fits: `fit` is every fit.md, and `guides/fit` one. Returns the exit status."""
    chosen = manual()
    if names:
        by_name = {name: [page for page in chosen if page.path.match(f"{name}.md")] for name in names}
        if unknown := [name for name, pages in by_name.items() if not pages]:
            return f"There is no page {', '.join(unknown)}. Name one as in ONLY=guides/fit or ONLY=README."
        chosen = [page for pages in by_name.values() for page in pages]
    failures = []
    for page in chosen:
        print(page.path.relative_to(ROOT), flush=True)
        try:
            update(page)
        except PageError as error:
            failures.append(str(error))
    for image in unused_images():
        print(f"Removing {image.relative_to(ROOT)}, which no page shows")
        image.unlink()
    return "\n".join(failures) or 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
