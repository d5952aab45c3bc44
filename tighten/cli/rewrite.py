"""``tighten rewrite``."""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("module", metavar="MODULE", help="a module's file, a fit's report, or a built-in module's name")
    add("--out", metavar="FILE.py", help="write it here (default: over the module's file)")
    add("--runtime", choices=["inside", "beside"], help="in the module, or in a file next to it")


def run(args: argparse.Namespace) -> int:
    from tighten.workbench.rewrite import rewrite

    path = rewrite(args.module, out=args.out, runtime=args.runtime)
    print(f"Wrote {path}{', with its runtime beside it' if args.runtime == 'beside' else ''}.")
    return 0
