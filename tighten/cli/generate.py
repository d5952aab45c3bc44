"""``tighten generate``."""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a module is stale")


def run(args: argparse.Namespace) -> int:
    from tighten.cli.progress import stage_bar
    from tighten.workbench.generate import generate

    with stage_bar() as progress:
        stale = generate(check=args.check, progress=progress)
    for path in stale:
        print(f"{path} is stale; run tighten generate" if args.check else f"Wrote {path}.")
    if not stale:
        print("The generated modules are up to date.")
    return 1 if stale and args.check else 0
