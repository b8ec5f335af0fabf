"""Replays a trace with libCacheSim, for tests and benchmarks, and prints the outcome as JSON.

A case is POLICY@SIZE or POLICY@SIZE@HASHPOWER, with the policy written as shadowclock writes it. The times cover
opening the trace, building the cache and replaying; they leave out starting Python and importing the package.
A .csv has a header and the columns time, id and size, a .txt has one id a line, and any other file is oracleGeneral.
"""

import argparse
import json
import multiprocessing
import time
from functools import partial
from typing import Any

import libcachesim

DEFAULT_HASHPOWER = 24

POLICIES: dict[str, Any] = {
    "fifo": libcachesim.FIFO,
    "lru": libcachesim.LRU,
    "lfu": libcachesim.LFU,
    "clock": libcachesim.Clock,
    "clock:bits=2": partial(libcachesim.Clock, n_bit_counter=2),
    "clock:bits=4": partial(libcachesim.Clock, n_bit_counter=4),
    "sieve": libcachesim.Sieve,
    "s3fifo": libcachesim.S3FIFO,
    "s3fifo:small=0.2:ghost=0.5:threshold=1": partial(
        libcachesim.S3FIFO, small_size_ratio=0.2, ghost_size_ratio=0.5, move_to_main_threshold=1
    ),
    "arc": libcachesim.ARC,
    "2q": libcachesim.TwoQ,
    "lirs": libcachesim.LIRS,
    "slru:segments=4": libcachesim.SLRU,
    "w-tinylfu": libcachesim.WTinyLFU,
    "belady": libcachesim.Belady,
    "3l-cache": libcachesim.ThreeLCache,
}


def open_trace(trace: str, in_bytes: bool, words: bool) -> Any:
    """The reader for the trace's ending."""
    options = libcachesim.ReaderInitParam(ignore_obj_size=not in_bytes, obj_id_is_num=not words, obj_id_is_num_set=True)
    kind = libcachesim.TraceType.ORACLE_GENERAL_TRACE
    if trace.endswith(".txt"):
        kind = libcachesim.TraceType.PLAIN_TXT_TRACE
    elif trace.endswith(".csv"):
        kind = libcachesim.TraceType.CSV_TRACE
        options.has_header, options.has_header_set, options.delimiter = True, True, ","
        options.time_field, options.obj_id_field, options.obj_size_field = 1, 2, 3
    return libcachesim.TraceReader(trace, kind, options)


def replay(case: str, trace: str, in_bytes: bool, words: bool, limit: int) -> dict[str, float]:
    """Runs one case from a cold cache."""
    policy, size, *hashpower = case.split("@")
    start = time.perf_counter()
    reader = open_trace(trace, in_bytes, words)
    cache = POLICIES[policy](int(size), hashpower=int(hashpower[0]) if hashpower else DEFAULT_HASHPOWER)
    miss_ratio, byte_miss_ratio = cache.process_trace(reader, max_req=limit)
    return {"miss_ratio": miss_ratio, "byte_miss_ratio": byte_miss_ratio, "seconds": time.perf_counter() - start}


def main() -> None:
    """Runs the cases of the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trace")
    parser.add_argument("cases", nargs="+")
    parser.add_argument("--bytes", action="store_true", help="sizes are in bytes")
    parser.add_argument("--words", action="store_true", help="the ids are not numbers")
    parser.add_argument("--limit", type=int, default=-1, help="the most requests to read")
    parser.add_argument("--processes", type=int, default=1)
    args = parser.parse_args()
    run = partial(replay, trace=args.trace, in_bytes=args.bytes, words=args.words, limit=args.limit)
    if args.processes == 1:
        results = [run(case) for case in args.cases]
    else:
        with multiprocessing.Pool(args.processes) as pool:
            results = pool.map(run, args.cases, chunksize=1)
    print(json.dumps(results))


if __name__ == "__main__":
    main()
