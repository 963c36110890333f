# SPDX-License-Identifier: GPL-2.0-only
"""What vegasctl trial finds of a real nginx, whose clients are behind several bottlenecks."""
import statistics

from vegastools.common import loading
from vegastools.ctl.trial import presence

from ..audience import Audience
from ..harness import on_one_kernel
from ..trials import attached, await_end, host, nginx, report, trial

# Mb/s and ms. Their buffers hold a second or more.
DEEP = [(1, 40), (1.5, 20), (2, 30), (3, 10)]
SMALL, MEDIUM, LARGE = SIZES = (10_000, 150_000, 1_050_000)


def any_size(number):
    return (LARGE, MEDIUM, SMALL, SMALL, SMALL)[number % 5]


def agree(found, visits):
    for group in ("control", "trial"):
        counted = found["groups"][group]
        seen = [each for each in visits if each.algorithm == counted["algorithm"]]
        assert (counted["connections"], counted["bytes"], counted["resent"]) == (
            len(seen), sum(each.bytes for each in seen), sum(each.resent for each in seen)), counted
        for key, sizes in (("rate", SIZES), ("rate_small", [SMALL]), ("rate_medium", [MEDIUM]),
                           ("rate_large", [LARGE])):
            part = [each for each in seen if each.size in sizes]
            rate = 8 * sum(each.bytes for each in part) / sum(each.seconds for each in part)
            print(group, key, found["figures"][key][group], rate)
            assert abs(found["figures"][key][group] / rate - 1) < 0.03, (key, rate, found)
        delay = statistics.mean(delay for each in seen for delay in each.delays)
        print(group, "delay", found["figures"]["delay"][group], delay)
        assert 0.7 < found["figures"]["delay"][group] / delay < 1.2, (delay, found)


@on_one_kernel
def check_a_share_reaches_that_part_of_one_services_clients():
    with host() as ns, Audience(ns, DEEP) as audience:
        with nginx("shop", 80, [1000]), nginx("blog", 81, [1000]):
            trial("start modern_vegas --share 5% --cgroup shop --seed 1")
            first = audience.visit(300, 1000)
            chosen = {each.address for each in first if each.algorithm == "modern_vegas"}
            # 15 are expected, with a standard deviation of 3.8.
            print(len(chosen), "of 300")
            assert 6 <= len(chosen) <= 24, chosen
            groups = report()["groups"]
            assert [groups[name]["connections"] for name in groups] == [300 - len(chosen),
                                                                        len(chosen)]
            assert abs(groups["trial"]["clients"] - len(chosen)) <= 8, groups
            trial("set --share 100%")
            assert {each.algorithm for each in audience.visit(20, 1000, 81)} == {"cubic"}
            assert {each.algorithm for each in audience.visit(20, 1000)} == {"modern_vegas"}
            assert report()["groups"]["trial"]["connections"] == 20


@on_one_kernel
def check_deep_buffers_show_less_delay_as_the_clients_see_it():
    with host() as ns, Audience(ns, DEEP) as audience, nginx("shop", 80, SIZES):
        trial("start modern_vegas --share 50% --cgroup shop --seed 2")
        visits = audience.visit(200, any_size)
        found = report()
        print(trial("report"))
        agree(found, visits)
    assert found["verdict"] == "better" and "less delay" in found["conclusion"], found


@on_one_kernel
def check_cubic_does_not_differ_from_itself():
    with host() as ns, Audience(ns, DEEP) as audience, nginx("shop", 80, SIZES):
        trial("start cubic --share 50% --cgroup shop --seed 3")
        audience.visit(200, lambda number: SMALL if number % 5 else MEDIUM)
        print(trial("report"))
        assert trial("report").endswith("No difference found between cubic and cubic.\n")


@on_one_kernel
def check_a_bad_algorithm_trips_the_guard():
    """These thresholds end slow start at once, far below what the long paths hold."""
    bad = "classic_vegas:alpha=1,beta=1,gamma=1"
    with host() as ns, nginx("shop", 80, SIZES), loading.present("tcp_classic_vegas"):
        before = loading.read_parameters("classic_vegas")
        with Audience(ns, [(10, 200), (15, 250), (20, 300)]) as audience:
            trial(f"start {bad} --share 50% --cgroup shop --seed 4 --stop-if rate=10%")
            visits = audience.visit(300, MEDIUM, until=lambda: not presence.is_running())
            print(len(visits), trial("report"))
            await_end()
            assert not attached() and loading.read_parameters("classic_vegas") == before
            assert {each.algorithm for each in audience.visit(12, SMALL)} == {"cubic"}
        found = report()
    assert (found["running"], found["breach"], found["verdict"]) == (False, "rate", "worse"), found
