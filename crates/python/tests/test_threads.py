"""Threads share a filter, and Ctrl-C stops a long call."""

import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy
import pyarrow
import pytest

from maybeset import Filter

# It takes no memory, and days to read.
ENDLESS = numpy.broadcast_to(numpy.int64(1), 10**14)


@pytest.fixture(autouse=True)
def _eager_switching():
    before = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(before)


@pytest.fixture
def on_alarm():
    """Has SIGALRM run a handler, and sends it after the delay, unless that is 0."""
    if sys.platform == "win32":
        pytest.skip("needs an interval timer")
    before = signal.getsignal(signal.SIGALRM)

    def arm(handler=signal.default_int_handler, delay=0.05):
        signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, delay)

    yield arm
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, before)


@pytest.mark.parametrize("variant", ["blocked", "scalable", "counting"])
def test_threads_lose_no_key(variant):
    count = 20_000
    seen = Filter(10 if variant == "scalable" else 4 * count, variant=variant)

    def work(part):
        for keys in numpy.arange(part * count, (part + 1) * count).reshape(10, -1):
            if part == 0:
                for key in keys.tolist():
                    seen.add(key)
                    assert key in seen
            else:
                seen.update([keys.tolist(), keys, pyarrow.array(keys)][part - 1])
                assert Filter.from_bytes(seen.to_bytes()).contains_many(keys).all()

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert seen.contains_many(numpy.arange(4 * count)).all()
    if variant != "scalable":
        assert seen == Filter.from_keys(range(4 * count), variant=variant)


def test_a_key_is_new_to_one_thread():
    keys, seen = numpy.arange(50_000), Filter(50_000, 1e-12)
    with ThreadPoolExecutor(3) as pool:
        masks = [pool.submit(lambda: numpy.array([seen.add(key) for key in keys.tolist()]))]
        masks += [pool.submit(seen.add_many, keys), pool.submit(seen.add_many, keys)]
    assert (sum(mask.result() for mask in masks) == 1).all()


def test_merging_both_ways_does_not_deadlock(script):
    code = """
        import threading
        from maybeset import Filter
        one, other = (Filter.from_keys([key], capacity=10_000) for key in "ab")
        def work(one, other):
            for _ in range(500):
                one |= other
                one == other
        threads = [threading.Thread(target=work, args=pair) for pair in [(one, other), (other, one)] * 2]
        for thread in threads: thread.start()
        for thread in threads: thread.join()
        print(one == other)
    """
    assert script(code) == "True"


def test_python_can_exit_while_a_thread_reads_a_column(script):
    code = """
        import numpy, threading, time
        from maybeset import Filter
        seen = Filter(100)
        threading.Thread(target=seen.update, args=[numpy.broadcast_to(1, 10**14)], daemon=True).start()
        while 1 not in seen:
            time.sleep(0.001)
        print("done")
    """
    assert script(code) == "done"


@pytest.mark.parametrize("call", ["update(slowly())", "contains_many(slowly())", "add(Slow())", "update(Slow())"])
def test_python_can_exit_while_a_thread_runs_python_code_for_a_call(script, call):
    code = f"""
        import threading, time
        from maybeset import Filter
        started = threading.Event()
        def slowly():
            while True:
                started.set()
                time.sleep(0.0001)
                yield "key"
        class Slow:
            def __index__(self):
                return all(slowly())
            __arrow_c_stream__ = __index__
        class Lingering:
            def __del__(self, sleep=time.sleep):
                sleep(0.05)
        threading.Thread(target=lambda: Filter(100).{call}, daemon=True).start()
        started.wait()
        time.lingering = Lingering()
        print("done")
    """
    assert script(code) == "done"


def test_a_key_stays_in_the_file_once_a_save_has_returned():
    def work(key):
        seen.add(key)
        seen.save("filter")

    with ThreadPoolExecutor(4) as pool:
        for _ in range(60):
            seen = Filter(100, 1e-9)
            list(pool.map(work, range(4)))
            assert Filter.load("filter") == seen


@pytest.mark.parametrize(
    "keys",
    [ENDLESS, pyarrow.RunEndEncodedArray.from_arrays([10**14], [1]), range(10**14), iter(range(10**14))],
    ids=["numpy", "arrow", "range", "iterator"],
)
@pytest.mark.parametrize("call", ["update", "add_many", "contains_many", "from_keys"])
def test_an_interrupt_stops_a_long_call(on_alarm, call, keys):
    seen = Filter(100)

    def handler(*_):
        seen.add("from the handler")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:  # noqa: PT012
        on_alarm(handler)
        getattr(seen, call)(keys)
    # The interrupt may have come before the call began.
    if call == "add_many" and 1 in seen:
        assert len(caught.value.new) == caught.value.index > 0


def test_an_interrupt_stops_a_load_that_waits(on_alarm):
    os.mkfifo("pipe")
    writer = os.open("pipe", os.O_RDWR)
    with pytest.raises(KeyboardInterrupt):  # noqa: PT012
        on_alarm()
        Filter.load("pipe")
    os.close(writer)


def test_an_interrupt_stops_a_save(on_alarm):
    os.mkfifo("pipe")
    seen = Filter(10**8)

    def read():
        with open("pipe", "rb") as pipe:
            os.kill(os.getpid(), signal.SIGALRM)
            received = 0
            # Slowly enough that the whole filter would take many seconds.
            while piece := pipe.read(1 << 20):
                received += len(piece)
                time.sleep(0.1)
            return received

    on_alarm(delay=0)
    with ThreadPoolExecutor(1) as pool:
        received = pool.submit(read)
        with pytest.raises(KeyboardInterrupt):
            seen.save("pipe")
    assert received.result() < seen.nbytes


def test_other_threads_run_while_a_column_is_read(on_alarm):
    seen = Filter(100, 1e-9)

    def watch():
        while 1 not in seen:
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGALRM)

    on_alarm(delay=0)
    watcher = threading.Thread(target=watch)
    watcher.start()
    with pytest.raises(KeyboardInterrupt):
        seen.update(ENDLESS)
    watcher.join()
