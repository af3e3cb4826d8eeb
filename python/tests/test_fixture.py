"""The fixture `sim`, with pyscard and with child processes as its clients."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from smartcard import scard
from smartcard.Exceptions import CardConnectionException, NoCardException
from smartcard.System import readers

import simfirst

READ_ICCID = [0x00, 0xB0, 0x82, 0x00, 0x0A]
left_open = []


def connect(**options):
    connection = readers()[0].createConnection()
    connection.connect(**options)
    return connection


@pytest.mark.parametrize("number", range(40))
def test_each_test_gets_a_fresh_card_whatever_the_last_left_open(sim, number):
    assert sim.apdus == []
    connection = connect(mode=scard.SCARD_SHARE_EXCLUSIVE)
    assert connection.transmit([0x00, 0x20, 0x00, 0x0A, 8, *[number] * 8]) == ([], 0x63, 0xC2)
    assert [apdu.command[5] for apdu in sim.apdus] == [number]
    left_open.append(connection)


def test_a_child_process_sees_the_card_and_its_apdus_are_listed(sim):
    sim.card.write({"mcptt-ue-config": {"Name": "Engine 7"}})
    command = ["simfirst", "get", "--card", "pcsc:0", "mcptt-ue-config", "Name"]
    assert subprocess.check_output(command) == b"Engine 7\n"
    (read,) = [apdu for apdu in sim.apdus if (apdu.name, apdu.file) == ("READ BINARY", "EF_MST")]
    assert (read.response, read.status) == (b"\x00\x01\x00", 0x9000)

    subprocess.run(["simfirst", "card", "ctl", "remove"], check=True)
    assert subprocess.run(command).returncode == 3


def test_the_card_can_be_pulled_swapped_reset_and_made_to_fail(sim):
    connection = connect()
    sim.remove()
    with pytest.raises(CardConnectionException, match="removed"):
        connection.transmit(READ_ICCID)
    with pytest.raises(NoCardException):
        connect()
    connection.disconnect()

    sim.insert(simfirst.Card(iccid="8900100000000000127"))
    connection = connect()
    assert bytes(connection.transmit(READ_ICCID)[0]).hex() == "980001000000000021f7"
    sim.inject("status=6F00,at=1")
    assert connection.transmit(READ_ICCID) == ([], 0x6F, 0x00)
    sim.reset()
    with pytest.raises(CardConnectionException, match="reset"):
        connection.transmit(READ_ICCID)


def test_a_refresh_reaches_a_terminal_that_has_offered_to_take_one(sim):
    with pytest.raises(simfirst.CardError, match="has not said"):
        sim.refresh()
    connection, status = connect(), [0x80, 0xF2, 0x00, 0x0C, 0x00]
    connection.transmit([0x80, 0x10, 0x00, 0x00, 3, 0x01, 0x01, 0x80])
    sim.card.set("mcptt-ue-config", "Name", "x")
    assert connection.transmit(status) == ([], 0x91, 0x1E)
    sim.refresh(4)
    assert bytes(connection.transmit([0x80, 0x12, 0, 0, 11])[0]).hex() == "d009810301010482028182"


def test_a_process_that_has_found_another_service_is_refused():
    code = "import simfirst, smartcard.scard as s; s.SCardEstablishContext(2); simfirst.Sim()"
    environment = {"PCSCLITE_CSOCK_NAME": "/nonexistent"}
    ran = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert b"this process has used PC/SC before" in ran.stderr


@pytest.mark.parametrize("page", ["ci.md", "python.md"])
def test_the_examples_of_the_manual_pass(page, tmp_path):
    text = (Path(__file__).parents[2] / "docs" / page).read_text()
    examples = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    (tmp_path / "test_example.py").write_text("\n".join(examples) + "\ndef test_imported(): ...")
    ran = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True)
    assert examples
    assert ran.returncode == 0, ran.stdout.decode()
