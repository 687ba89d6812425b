"""The auctions on real preferences. These skip where the files are absent."""

import json

import pytest

CHECKS = ["--check", "welfare", "--check", "feasibility", "--check", "billboard", "--jobs", 1]


@pytest.mark.parametrize(
    ("file", "options", "optimum", "ratio"),
    [
        ("00057-00000009.cat", "--supply 300000 --rounds 4", 1_652_116, 0.90),
        ("00001-00000001.soi", "--supply 1830 --epsilon 1000 --rounds 20", 21_117, 0.92),
    ],
)
def test_pmatch_allocates_well(privmatch, real_data, file, options, optimum, ratio):
    options = [*options.split(), "--mechanism", "pmatch", "--trials", 1, "--strict", "--json"]
    done = privmatch("audit", real_data / "preflib" / file, *options, *CHECKS)
    found = {check["id"]: check["measured"] for check in json.loads(done.out)["checks"]}
    assert done.status == 0
    assert found["welfare"]["optimum"] == pytest.approx(optimum)
    assert found["welfare"]["ratio"] >= ratio


def test_palloc_allocates_bundles_of_three(privmatch, real_data):
    market = [real_data / "preflib" / "00001-00000001.soi", "--supply", 5000, "--bundle-size", 3]
    options = ["--epsilon", 1000, "--alpha", 0.02, "--rounds", 30, "--trials", 1, "--strict"]
    assert privmatch("audit", *market, *options, *CHECKS, "--check", "equilibrium").status == 0
