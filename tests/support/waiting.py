import time


def eventually(probe, patience_s=60):
    """The first true value of `probe`. The patience only keeps a failure from hanging."""
    limit_s = time.monotonic() + patience_s
    while not (value := probe()):
        assert time.monotonic() < limit_s, "the condition never came true"
        time.sleep(0.01)
    return value
