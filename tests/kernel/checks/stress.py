# SPDX-License-Identifier: GPL-2.0-only
"""Many connections on several CPUs, while parameters change and ss polls."""
import itertools
import multiprocessing
import random
import resource
import socket
import time
import zlib
from contextlib import ExitStack

from vegastools.common import loading

from ..harness import ALL, Path, choose, on_several_cpus

WORKERS = 4
# Two flights' worth, so that every connection ends a round and grows
SIZE = 20_000


def disturb(path, stop):
    rng = random.Random(1)
    while not stop.is_set():
        for algorithm in ALL:
            values = {"estimator": rng.choice(("paper", "robust"))}
            if algorithm == "smooth_start":
                values["grain"] = str(rng.randint(2, 8))
            else:
                values |= {"alpha": str(rng.randint(1, 5)), "beta": str(rng.randint(5, 9))}
            loading.write_parameters(algorithm, values)
        path.sender.ns.run("ss", "-tin", "state", "established")
        time.sleep(0.2)


def transfer(path, worker, batches, at_once, all_open):
    listener, data = path.listener(), random.Random(worker).randbytes(2 * SIZE)
    algorithms = itertools.cycle(ALL)
    with path.sender.ns.entered():
        for batch in range(batches):
            with ExitStack() as stack:
                pairs = []
                for number in range(at_once):
                    client = stack.enter_context(socket.socket())
                    algorithm = next(algorithms)
                    choose(client, algorithm)
                    choose(listener, algorithm)
                    client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4 * SIZE)
                    client.connect(listener.getsockname())
                    pairs.append((client, stack.enter_context(listener.accept()[0]),
                                  data[batch + number:][:SIZE]))
                if at_once > 1:
                    all_open.wait(600)
                for client, _, payload in pairs:
                    client.sendall(payload)
                for _, server, payload in pairs:
                    assert zlib.crc32(server.recv(SIZE, socket.MSG_WAITALL)) == zlib.crc32(payload)


def stress(batches, at_once):
    resource.setrlimit(resource.RLIMIT_NOFILE, (8192, 8192))
    with ExitStack() as stack:
        for algorithm in ALL:
            stack.enter_context(loading.configured(algorithm, {}))
        path = stack.enter_context(Path("veth", hosts={"offload": True}))
        stop, all_open = multiprocessing.Event(), multiprocessing.Barrier(WORKERS)
        disturber = multiprocessing.Process(target=disturb, args=(path, stop))
        workers = [multiprocessing.Process(target=transfer,
                                           args=(path, worker, batches, at_once, all_open))
                   for worker in range(WORKERS)]
        for process in (disturber, *workers):
            process.start()
        for process in workers:
            process.join()
        stop.set()
        disturber.join()
        assert [process.exitcode for process in (disturber, *workers)] == [0] * (WORKERS + 1)
    assert not any(loading.folder(algorithm).exists() for algorithm in ALL)


@on_several_cpus
def check_ten_thousand_short_connections():
    stress(10_000 // WORKERS, 1)


@on_several_cpus
def check_a_thousand_connections_at_once():
    stress(1, 1000 // WORKERS)
