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

#[test]
fn on_a_modem_a_refresh_is_followed_and_only_what_it_names_is_read_again() {
    let shell = radio();
    let _modem =
        shell.start("card serve --card locked-one --at tty --control control --trace-json apdus");
    common::eventually(|| shell.path("tty").exists());
    let card = format!("at:{}", shell.path("tty").display());
    let mut watch = Watch::new(Options::default())
        .card(card)
        .me(shell.path("me"))
        .pin(Key::pin("1111").unwrap());
    assert_eq!(watch.poll().unwrap().causes, [Cause::Started]);
    let next = |watch: &mut Watch| {
        let mut update = None;
        common::eventually(|| {
            update = watch.poll();
            update.is_some()
        });
        update.unwrap()
    };
    let reads = |file: &str| {
        let is_read = |line: &&str| line.contains(&format!(r#""READ BINARY","file":"{file}""#));
        shell.ok("cat apdus").lines().filter(is_read).count()
    };
    let ctl = "simfirst card ctl --control control";

    let before = reads("EF_UST");
    shell.ok(&format!(
        "simfirst card set --card locked-one --pin 1111 --adm 88888888 mcptt-ue-config {CALLS} 7"
    ));
    let update = next(&mut watch);
    let changes: Vec<_> =
        update.differences.iter().map(|it| (&*it.path, it.new.as_ref().unwrap().value())).collect();
    assert_eq!(
        (&update.causes[..], &changes[..]),
        (&[Cause::CardChanged][..], &[(CALLS, &7.into())][..])
    );
    assert_eq!(reads("EF_UST"), before);

    // One about another file is no news, so the next update is that of the REFRESH after it.
    shell.ok(&format!("{ctl} refresh --mode 1 --file EF_IMSI"));
    common::eventually(|| {
        assert!(watch.poll().is_none());
        shell.ok("cat apdus").matches("TERMINAL RESPONSE").count() == 2
    });
    assert!(watch.poll().is_none());
    shell.ok(&format!("{ctl} refresh --mode 4"));
    let update = next(&mut watch);
    assert!(update.error.is_none() && update.differences.is_empty() && reads("EF_UST") > before);

    shell.ok(&format!("{ctl} insert two"));
    assert_eq!(next(&mut watch).causes, [Cause::CardSwapped]);
    shell.ok(&format!("simfirst card set --card two --adm 88888888 mcptt-ue-config {CALLS} 8"));
    assert_eq!(next(&mut watch).differences[0].new.as_ref().unwrap().value(), &8.into());
}

#[test]
fn a_modem_that_reports_nothing_is_still_watched_and_its_port_is_left_free() {
    let shell = radio();
    let _modem = shell.start("card serve --card one --at tty --control control --quirk no-toolkit");
    common::eventually(|| shell.path("tty").exists());
    let mut watch =
        Watch::new(Options::default()).card(format!("at:{}", shell.path("tty").display()));
    assert_eq!(watch.poll().unwrap().error, None);
    let second = watch.poll();
    assert!(second.is_none(), "{second:?}");
    shell.ok("simfirst card info --card at:tty; simfirst card ctl --control control insert two");
    assert_eq!(watch.poll().unwrap().causes, [Cause::CardSwapped]);
}
