"""Cards and precedence, as a Python program uses them."""

import doctest
import json
import subprocess
from pathlib import Path

import pytest

import simfirst

FIRE = Path(__file__).parents[2] / "fixtures" / "fire-service"
UE = "mcptt-ue-config"
LIMIT = "Common/PrivateCall/MaxCallN10"


def test_the_example_in_the_package_holds():
    result = doctest.testmod(simfirst)
    assert (result.failed, result.attempted) == (0, 3)


def test_a_card_answers_the_bytes_of_the_standard():
    card = simfirst.Card({UE: {LIMIT: 2}}, imsi="234150123456789", protocol="t1", pin="4711")
    assert card.transmit("00A4040C07A0000000871002") == (b"", 0x9000)
    assert card.transmit([0x00, 0xB0, 0x87, 0x00, 0x09]).status == 0x6982
    assert card.transmit(b"\x00\x20\x00\x01\x084711\xff\xff\xff\xff").status == 0x9000
    assert card.transmit("00B0870009").data.hex() == "082943511032547698"
    assert card.atr[0] == 0x3B


def test_the_usim_wins_and_the_explanation_says_why():
    config = simfirst.resolve(simfirst.Card({UE: {LIMIT: 2}}), [{UE: {LIMIT: 4, "Name": "x"}}])
    assert (config.get(UE, LIMIT), config.get(UE, "Name")) == (2, "x")
    why = config.explain(UE, LIMIT)
    assert (why.source, why.usim, why.me, why.rule) == ("usim", 2, 4, "rule 1")
    assert why.clause.startswith("TS 24.483 4.2.")


def test_the_result_is_that_of_the_command(tmp_path):
    card = simfirst.Card(FIRE / "usim")
    card.save(tmp_path / "c")
    subprocess.run(["simfirst", "me", "import", "--me", tmp_path / "m", FIRE / "me"], check=True)
    sides = ["--card", tmp_path / "c", "--me", tmp_path / "m"]
    command = ["simfirst", "resolve", *sides, "--format", "json", "--show-secrets"]
    printed = json.loads(subprocess.check_output(command))
    assert simfirst.resolve(simfirst.Card.open(tmp_path / "c"), tmp_path / "m").to_dict() == printed
    with pytest.raises(FileExistsError):
        card.save(tmp_path / "c")


def test_writes_and_edits_change_what_they_name():
    card = simfirst.Card({UE: {LIMIT: 2, "Name": "x"}}, adm="20260707", capacity=400)
    card.inject("status=6F00")
    card.set(UE, LIMIT, 3)
    card.write({UE: {"Name": "y"}}, merge=True)
    with pytest.raises(simfirst.CardError, match="has room for"):
        card.write(FIRE / "me" / "mcptt-user-profile.xml")
    card.write(FIRE / "me" / "mcptt-user-profile.xml", grow=True)
    card.write(
        {"mcptt-user-profile": {"Common/PrivateCall/Authorised": False}}, merge=True, grow=True
    )
    card.inject(None)
    config = simfirst.resolve(card)
    assert (config.get(UE, LIMIT), config.get(UE, "Name")) == (3, "y")
    assert config.get("mcptt-user-profile", "Common/PrivateCall/Authorised") is False
    card.unset(UE, "Name")
    with pytest.raises(LookupError):
        simfirst.resolve(card).get(UE, "Name")


def test_a_card_that_cannot_be_read_is_never_an_empty_one():
    card = simfirst.Card({UE: {LIMIT: 2}})
    card.inject("remove,command=retrieve-data")
    with pytest.raises(simfirst.CardError, match="removed"):
        simfirst.resolve(card, {UE: {LIMIT: 4}})


@pytest.mark.parametrize(
    ("work", "exception", "words"),
    [
        (lambda: simfirst.Card({UE: {LIMIT: 999}}), ValueError, "is not allowed"),
        (lambda: simfirst.Card({"mcptt-ue-confg": {}}), ValueError, "did you mean"),
        (lambda: simfirst.Card("missing.xml"), FileNotFoundError, "missing.xml"),
        (lambda: simfirst.Card(pin=1234), ValueError, "in quotes"),
        (lambda: simfirst.Card(colour="red"), ValueError, "unknown field `colour`"),
        (lambda: simfirst.Card().inject("explode"), ValueError, "explode"),
        (lambda: simfirst.Card().transmit("0A4"), ValueError, "whole bytes"),
        (lambda: simfirst.Card.open(__file__), ValueError, "not a simfirst card"),
        (lambda: simfirst.resolve().get(UE, "Nome"), ValueError, "did you mean `Name`"),
        (lambda: simfirst.resolve(me="missing"), FileNotFoundError, "missing"),
    ],
)
def test_bad_input_raises_an_ordinary_exception(work, exception, words):
    with pytest.raises(exception, match=words):
        work()


def test_what_is_left_out_is_a_warning():
    with pytest.warns(simfirst.InputWarning, match="`Colour` is not a node"):
        simfirst.Card({UE: {"Name": "x", "Colour": "red"}})
    with pytest.warns(simfirst.InputWarning, match="is not allowed"):
        simfirst.resolve(me={UE: {LIMIT: 999}})
