//! Following a card and a store.

mod common;

use std::io::{BufRead, BufReader};

use common::Shell;
use simfirst::card::Key;
use simfirst::{Cause, Mo, Options, Watch};

const CALLS: &str = "Common/PrivateCall/MaxCallN10";

/// A store with 4 calls, and the cards `one` and `two`, with that many and a PIN each.
fn radio() -> Shell {
    let shell = Shell::new();
    shell.ok("simfirst me import --me me fixtures/fire-service/me/mcptt-ue-config.xml");
    for (name, n) in [("one", 1), ("two", 2)] {
        shell.write("calls.json", format!(r#"{{"mcptt-ue-config": {{"{CALLS}": {n}}}}}"#));
        shell.write(
            "profile",
            format!("iccid = '890010000000000000{n}'\ndocuments = ['calls.json']"),
        );
        shell.ok(&format!("simfirst card new {name} --profile profile; simfirst card new locked-{name} --profile profile --pin {n}{n}{n}{n}"));
    }
    shell
}

#[test]
fn each_event_resolves_again_and_the_old_cards_values_go_with_it() {
    let shell = radio();
    let mut watch = Watch::new(Options::default()).card(shell.path("slot")).me(shell.path("me"));
    for (script, cause, changed, calls) in [
        ("", Cause::Started, 10, Some(4)),
        ("cp one slot", Cause::CardInserted, 1, Some(1)),
        ("simfirst me set --me me mcptt-ue-config Name other", Cause::StoreChanged, 1, Some(1)),
        ("cp two slot", Cause::CardSwapped, 1, Some(2)),
        ("rm slot", Cause::CardRemoved, 1, Some(4)),
        ("cp two slot", Cause::CardInserted, 1, Some(2)),
        ("cp locked-one slot", Cause::CardSwapped, 10, None),
        ("cp one slot", Cause::CardChanged, 10, Some(1)),
        ("mv me away", Cause::StoreChanged, 10, None),
    ] {
        shell.ok(script);
        let update = watch.poll().unwrap();
        let found =
            watch.configuration().map(|config| config.get::<u8>(Mo::McpttUeConfig, CALLS).unwrap());
        assert_eq!(
            (update.causes, update.differences.len(), found),
            (vec![cause], changed, calls),
            "{script}"
        );
        assert!(update.error.is_some() == calls.is_none() && watch.poll().is_none(), "{script}");
    }
}

#[test]
fn a_pin_goes_to_no_other_card_and_never_again_after_a_refusal() {
    for (pin, opens, tries) in [("1111", true, "63C3\n63C3\n"), ("9999", false, "63C2\n63C3\n")] {
        let shell = radio();
        let mut watch =
            Watch::new(Options::default()).card(shell.path("slot")).pin(Key::pin(pin).unwrap());
        for card in ["one", "two", "one"] {
            shell.ok(&format!("ln -sf locked-{card} slot"));
            (0..3).for_each(|_| _ = watch.poll());
            assert_eq!(watch.configuration().is_some(), opens && card == "one");
        }
        assert_eq!(
            shell.ok(
                "for card in one two; do simfirst card apdu --card locked-$card 00200001; done"
            ),
            tries
        );
    }
}

#[test]
fn the_command_prints_a_line_of_json_for_each_update() {
    let shell = radio();
    let mut child = shell.start("resolve --watch --format json --card one --me me");
    let mut lines = BufReader::new(child.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    assert!(lines.next().unwrap().starts_with(r#"{"causes":["started"]"#));
    shell.ok("rm one");
    assert_eq!(
        lines.next().unwrap(),
        format!(
            r#"{{"causes":["card-removed"],"changes":[{{"mo":"mcptt-ue-config","id":null,"path":"{CALLS}","old":{{"value":1,"source":"usim"}},"new":{{"value":4,"source":"me"}}}}],"error":null}}"#
        )
    );
}
