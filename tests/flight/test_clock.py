import pytest

from flight.clock import Clock


class Stopwatch:
    now_s = 500.0

    def __call__(self):
        return self.now_s


@pytest.fixture
def watch():
    return Stopwatch()


@pytest.fixture
def clock(watch):
    clock = Clock(watch)
    clock.hear_uptime(20_000)
    clock.hear_utc(1_800_000_000_000_000, 20_000)
    return clock


def test_there_is_no_time_before_gps(watch):
    clock = Clock(watch)
    clock.hear_uptime(5_000)
    assert clock.utc_s is None


def test_time_is_carried_while_the_link_is_silent(clock, watch):
    watch.now_s += 30
    clock.carry()
    assert clock.utc_s == 1_800_000_030


def test_a_fast_simulator_sets_the_pace(clock, watch):
    watch.now_s += 0.1
    clock.carry()
    clock.hear_uptime(23_000)
    assert clock.utc_s == 1_800_000_003


def test_time_does_not_run_back_for_a_late_message_or_a_reboot(clock, watch):
    watch.now_s += 4
    clock.carry()
    assert not clock.hear_uptime(19_900)
    assert clock.utc_s == 1_800_000_004
    assert clock.hear_uptime(1_000)
    clock.hear_uptime(3_000)
    assert clock.utc_s == 1_800_000_006
