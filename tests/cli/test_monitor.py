from pathlib import Path

import pytest

from tests.workflow.monitor.made_up import line_list


@pytest.fixture
def watch(cli):
    assert cli("monitor --init").status == 0
    line_list().to_csv("cases.csv", index=False)
    return lambda options: cli(f"monitor monitor.toml {options}")


def test_the_exit_status_tells_of_a_new_signal_only_if_asked(watch):
    plain = watch("--as-of 2024-06-21")
    assert (plain.status, "1 new signal" in plain.out) == (0, True)
    assert watch("--as-of 2024-06-21 --exit-on-signal").status == 3
    (signal,) = watch("--as-of 2024-06-22 --exit-on-signal --json").json["signals"]
    assert signal["status"] == "ongoing"
    assert Path("runs/index.html").exists()


def test_a_disease_that_fails_shows_in_the_exit_status(watch):
    with Path("monitor.toml").open("a") as file:
        file.write('[diseases.Flu]\nmodel = "poisson"\n')
    done = watch("--as-of 2024-06-18")
    assert (done.status, "Flu: Not checked" in done.err) == (4, True)


def test_replay_takes_two_days_and_public_prints_no_id(watch):
    done = watch("--replay 2024-06-21 2024-06-22 --public --json --out site")
    assert [signal["status"] for signal in done.json["signals"]] == ["new", "ongoing"]
    assert "PT-" not in done.out + done.err
    assert Path("site/public/replay-2024-06-21-to-2024-06-22/report.html").exists()
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("monitor", "--init"),
        ("monitor absent.toml", "no configuration file"),
        ("monitor cases.csv", "not a configuration"),
        ("monitor --init cases.csv", "left as it is"),
    ],
)
def test_mistakes_get_a_message(cli, line, said):
    done = cli(line)
    assert (done.status, said in done.err) == (2, True)
