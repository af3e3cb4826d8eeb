"""What programs rely on from a PC/SC service. It runs under `card run`, with each service."""

import os
import subprocess
import sys
import threading
import time
import unittest

from smartcard.scard import *  # noqa: F403

# ruff: noqa: F405, PT009

READER = "simfirst 00 00"
EITHER = SCARD_PROTOCOL_T0 | SCARD_PROTOCOL_T1
PRESENT = 0x04  # SCARD_PRESENT, which pyscard lacks
READ_ICCID = [0x00, 0xB0, 0x82, 0x00, 0x0A]
VERIFY_ADM = [0x00, 0x20, 0x00, 0x0A, 8, *b"88888888"]
IS_ADM_VERIFIED = [0x00, 0x20, 0x00, 0x0A]


def ctl(*words):
    subprocess.run(["simfirst", "card", "ctl", *words], check=True)


class Client:
    def __init__(self):
        result, self.context = SCardEstablishContext(SCARD_SCOPE_USER)
        assert result == SCARD_S_SUCCESS

    def connect(self, mode=SCARD_SHARE_SHARED, protocols=EITHER, reader=READER):
        result, self.card, self.protocol = SCardConnect(self.context, reader, mode, protocols)
        return result

    def reconnect(self, mode=SCARD_SHARE_SHARED, disposition=SCARD_LEAVE_CARD):
        result, self.protocol = SCardReconnect(self.card, mode, EITHER, disposition)
        return result

    def send(self, apdu=READ_ICCID):
        """The answer in hex, or the error."""
        result, answer = SCardTransmit(self.card, self.protocol, apdu)
        return result or bytes(answer).hex()

    def wait(self, known=SCARD_STATE_UNAWARE, milliseconds=0):
        result, states = SCardGetStatusChange(self.context, milliseconds, [(READER, known)])
        return result or states[0][1] & ~SCARD_STATE_CHANGED


class Later(threading.Thread):
    """A call that is expected to block."""

    def __init__(self, call):
        super().__init__(daemon=True)
        self.call = call
        self.start()
        self.join(0.3)

    def run(self):
        self.result = self.call()

    def outcome(self):
        self.join(30)
        return self.result


class Behaviour(unittest.TestCase):
    def setUp(self):
        ctl("reset")

    def client(self):
        client = Client()
        self.addCleanup(SCardReleaseContext, client.context)
        return client

    def connected(self, mode=SCARD_SHARE_SHARED):
        client = self.client()
        self.assertEqual(client.connect(mode), SCARD_S_SUCCESS)
        return client

    def test_the_readers_the_atr_and_the_protocol(self):
        client = self.client()
        self.assertEqual(SCardListReaders(client.context, []), [0, [READER, "simfirst 00 01"]])
        self.assertEqual(client.connect(reader="other"), SCARD_E_UNKNOWN_READER)
        self.assertEqual(client.connect(reader="simfirst 00 01"), SCARD_E_NO_SMARTCARD)
        self.assertEqual(client.connect(mode=9), SCARD_E_INVALID_VALUE)
        self.assertEqual(client.connect(), SCARD_S_SUCCESS)
        self.assertEqual(self.client().connect(protocols=SCARD_PROTOCOL_T1), SCARD_E_PROTO_MISMATCH)
        result, name, state, protocol, atr = SCardStatus(client.card)
        self.assertEqual((result, name, protocol), (0, READER, SCARD_PROTOCOL_T0))
        self.assertEqual((state & PRESENT, atr[:3]), (PRESENT, [0x3B, 0x9F, 0x96]))
        # vpcd has no attributes.
        attribute = SCardGetAttrib(client.card, SCARD_ATTR_ATR_STRING)
        self.assertIn(attribute, [[0, atr], [0x8010001F, []]])
        self.assertEqual(client.send(), "980001000000000010f09000")
        client.protocol = SCARD_PROTOCOL_T1
        self.assertEqual(client.send(), SCARD_E_PROTO_MISMATCH)

    def test_sharing_modes(self):
        first, second = self.connected(), self.client()
        self.assertEqual(second.connect(SCARD_SHARE_EXCLUSIVE), SCARD_E_SHARING_VIOLATION)
        self.assertTrue(second.wait() & SCARD_STATE_INUSE)
        self.assertEqual(first.reconnect(SCARD_SHARE_EXCLUSIVE), SCARD_S_SUCCESS)
        self.assertEqual(second.connect(), SCARD_E_SHARING_VIOLATION)
        self.assertTrue(second.wait() & SCARD_STATE_EXCLUSIVE)
        self.assertEqual(SCardDisconnect(first.card, SCARD_LEAVE_CARD), SCARD_S_SUCCESS)
        self.assertEqual(first.send(), SCARD_E_INVALID_HANDLE)
        self.assertEqual(second.connect(SCARD_SHARE_EXCLUSIVE), SCARD_S_SUCCESS)

    def test_a_transaction_holds_others_up_until_its_last_end(self):
        first, second, third = self.connected(), self.connected(), self.client()
        self.assertEqual(SCardEndTransaction(first.card, SCARD_LEAVE_CARD), SCARD_E_NOT_TRANSACTED)
        self.assertEqual([SCardBeginTransaction(first.card) for _ in range(2)], [0, 0])
        sending, connecting = Later(second.send), Later(third.connect)
        self.assertEqual(SCardEndTransaction(first.card, SCARD_LEAVE_CARD), SCARD_S_SUCCESS)
        sending.join(0.3)
        self.assertTrue(sending.is_alive() and connecting.is_alive())
        self.assertEqual(SCardEndTransaction(first.card, SCARD_LEAVE_CARD), SCARD_S_SUCCESS)
        self.assertEqual((sending.outcome()[-4:], connecting.outcome()), ("9000", 0))

    def test_a_reset_is_reported_until_the_client_connects_again(self):
        for reset in [
            lambda other: other.reconnect(disposition=SCARD_RESET_CARD),
            lambda other: SCardDisconnect(other.card, SCARD_RESET_CARD),
            lambda other: ctl("reset"),
        ]:
            client, other = self.connected(), self.connected()
            self.assertEqual(client.send(VERIFY_ADM), "9000")
            reset(other)
            self.assertEqual([client.send(), client.send()], [SCARD_W_RESET_CARD] * 2)
            self.assertEqual(SCardBeginTransaction(client.card), SCARD_W_RESET_CARD)
            self.assertEqual(client.reconnect(), SCARD_S_SUCCESS)
            self.assertEqual(client.send(IS_ADM_VERIFIED), "63c3")

    def test_removal_insertion_and_a_swap_are_seen_at_once(self):
        client, watcher = self.connected(), self.client()
        before = watcher.wait()
        waiting = Later(lambda: watcher.wait(before, INFINITE))
        self.assertTrue(waiting.is_alive())
        ctl("remove")
        self.assertEqual(client.send(), SCARD_W_REMOVED_CARD)
        self.assertEqual(client.reconnect(), SCARD_E_NO_SMARTCARD)
        self.assertEqual(self.client().connect(SCARD_SHARE_DIRECT, 0), SCARD_S_SUCCESS)
        self.assertTrue(waiting.outcome() & SCARD_STATE_EMPTY)

        ctl("insert", "other")
        self.assertEqual(client.send(), SCARD_W_REMOVED_CARD)
        self.assertEqual((client.reconnect(), client.protocol), (0, SCARD_PROTOCOL_T1))
        self.assertEqual(client.send(), "980001000000000021f79000")
        ctl("insert", "c")
        self.assertEqual(self.connected().send(), "980001000000000010f09000")
        self.assertEqual((watcher.wait() >> 16) - (before >> 16), 4)

    def test_a_wait_times_out_or_is_cancelled(self):
        client = self.client()
        self.assertEqual(client.wait(client.wait(), 50), SCARD_E_TIMEOUT)
        waiting = Later(lambda: client.wait(client.wait(), INFINITE))
        while waiting.is_alive():
            self.assertEqual(SCardCancel(client.context), SCARD_S_SUCCESS)
            waiting.join(0.1)
        self.assertEqual(waiting.outcome(), SCARD_E_CANCELLED)
        self.assertEqual(client.connect(), SCARD_S_SUCCESS)

    def test_a_fault_can_be_armed_and_a_card_that_it_removed_put_back(self):
        client = self.connected()
        ctl("fault", "status=6F00")
        self.assertEqual(client.send(), "6f00")
        ctl("fault", "none")
        ctl("fault", "remove,at=2")
        self.assertEqual(client.send()[-4:], "9000")
        # vpcd reports an answer that never came as an empty one.
        self.assertIn(client.send(), [SCARD_E_NOT_TRANSACTED, ""])
        ctl("insert")
        self.assertEqual(client.send(), SCARD_W_REMOVED_CARD)
        self.assertEqual(self.connected().send()[-4:], "9000")

    def test_a_refresh_is_raised(self):
        client = self.connected()
        self.assertEqual(client.send([0x80, 0x10, 0, 0, 3, 1, 1, 0x80]), "9000")
        ctl("refresh", "--mode", "1", "--file", "EF_ICCID")
        self.assertEqual(client.send([0x80, 0xF2, 0, 0x0C, 0]), "9112")
        fetched = client.send([0x80, 0x12, 0, 0, 0x12])
        self.assertEqual(fetched, "d0108103010101820281829205013f002fe29000")
        client.reconnect(disposition=SCARD_RESET_CARD)

    def test_a_program_that_dies_in_a_transaction_leaves_no_key_verified(self):
        code = (
            "import pcsc_behaviour as it, os; client = it.Client(); client.connect();"
            "it.SCardBeginTransaction(client.card); print(client.send(it.VERIFY_ADM), flush=True);"
            "os.kill(os.getpid(), 9)"
        )
        here = os.path.dirname(__file__)
        ran = subprocess.run([sys.executable, "-B", "-c", code], cwd=here, capture_output=True)
        self.assertEqual(ran.stdout, b"9000\n")
        client, deadline = self.connected(), time.monotonic() + 30
        while client.send(IS_ADM_VERIFIED) != "63c3":
            self.assertLess(time.monotonic(), deadline)
            client.reconnect()


if __name__ == "__main__":
    unittest.main()
