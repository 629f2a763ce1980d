"""How many students the guide's nginx set-up holds, with one server and with two."""

import argparse
import asyncio
from collections import Counter
from collections.abc import Sequence
from itertools import product

from benchmarks.room.classroom import Classroom
from benchmarks.room.nginx import behind_nginx, find_nginx
from benchmarks.room.report import print_errors, print_table
from benchmarks.room.search import add_search_options, find_capacity
from benchmarks.room.sites import APP, BARE


async def measure(options: argparse.Namespace) -> None:
    rows, errors = [], Counter[str]()
    for kind, count in product((BARE, APP), options.servers):
        with behind_nginx(kind, count) as site:
            async with Classroom(site) as room:
                cells = (await find_capacity(room, options)).cells()
        rows.append({"": kind.name, "Servers": count, **cells, "Errors": room.errors.total()})
        errors += room.errors
    print_table(rows)
    print_errors(errors)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--servers", type=int, nargs="+", default=[1, 2])
    add_search_options(parser, lessons=3, seconds=9)
    options = parser.parse_args(arguments)
    if not find_nginx():
        parser.error("nginx is not installed")
    asyncio.run(measure(options))


if __name__ == "__main__":
    main()
