//! Costs that can be counted, and so need no benchmark: APDUs, allocations, and memory at the limits.

mod common;

use common::Shell;
use simfirst::card::sim::Card;
use simfirst::{Device, Documents, Mo};

#[test]
fn a_read_takes_at_most_ten_apdus_more_than_its_blocks_and_only_the_object_that_is_asked_for() {
    let shell = Shell::new();
    shell.ok("simfirst card new c --protocol t1; simfirst card write --card c --adm 88888888 fixtures/fire-service/me/*.xml");
    let objects = shell.json("simfirst card info --card c --format json")["objects"].take();
    // Tag and length take four bytes of the first block.
    let blocks: Vec<_> = objects
        .as_array()
        .unwrap()
        .iter()
        .map(|object| (object["bytes"].as_u64().unwrap() + 4).div_ceil(256))
        .collect();
    let apdus = |command: &str| {
        shell
            .run(&format!("simfirst {command} --card c --trace"))
            .err
            .lines()
            .filter(|line| line.starts_with("> "))
            .count() as u64
    };
    assert_eq!(blocks.len(), 11);
    assert_eq!(apdus("resolve"), blocks.iter().sum::<u64>() + 8);
    assert_eq!(
        [apdus("resolve --mo mcptt-ue-config"), apdus("get mcptt-ue-config Name")],
        [blocks[0] + 6; 2]
    );
}

#[test]
fn an_apdu_allocates_nothing() {
    let mut card: Card =
        Documents::load(["fixtures/fire-service/usim"]).unwrap().to_card().unwrap();
    let commands: [&[u8]; 6] = [
        b"\x00\xA4\x08\x04\x06\x7F\x10\x5F\x3D\x4F\x01",
        b"\x00\xC0\x00\x00\x19",
        b"\x00\xB0\x00\x00\x03",
        b"\x00\xA4\x00\x0C\x02\x4F\x02",
        b"\x80\xCB\x00\x80\x01\x81",
        b"\x00\xC0\x00\x00\x00",
    ];
    let mut statuses = [0; 6];
    let used = allocation_counter::measure(|| {
        statuses = commands.map(|command| card.process(command).last_chunk::<2>().unwrap()[0])
    });
    assert_eq!((used.count_total, statuses), (0, [0x61, 0x90, 0x90, 0x90, 0x62, 0x90]));
}

#[test]
fn authenticating_allocates_nothing() {
    let mut profile = simfirst::card::sim::Profile::default();
    profile.credentials.set_sqn(0xFF9B_B4D0_B600).unwrap();
    let mut card = Card::new(&profile);
    card.process(b"\x00\xA4\x04\x0C\x07\xA0\x00\x00\x00\x87\x10\x02");
    let challenge =
        "00880081221023553CBE9637A89D218AE64DAE47BF351055F328B43577B9B94A9FFAC354DFAFB3";
    let challenge = simfirst::mo::hex::decode(challenge).unwrap();
    let used = allocation_counter::measure(|| assert_eq!(card.process(&challenge), [0x61, 0x35]));
    assert_eq!(used.count_total, 0);
}

#[test]
fn a_look_up_allocates_nothing_and_finds_every_key_of_a_long_list() {
    let entries: Vec<_> = (0..300)
        .map(|n| format!(r#"{{"Entry": {{"MCPTTID": "sip:{n}@x", "DisplayName": "{n}"}}}}"#))
        .collect();
    let mut device = Device::simulated().unwrap();
    device
        .import(
            &Documents::parse(format!(
                r#"{{"mcptt-user-profile": {{"Common/PrivateCall/UserList": [{}]}}}}"#,
                entries.join(",")
            ))
            .unwrap(),
        )
        .unwrap();
    let config = device.resolve().unwrap();
    let path = |key: &str| format!("Common/PrivateCall/UserList/[{key}]/Entry/DisplayName");
    for (name, path) in (0..300).map(|n| (n.to_string(), path(&format!("sip:{n}@x")))) {
        assert_eq!(
            allocation_counter::measure(|| assert_eq!(
                config.get(Mo::McpttUserProfile, &path),
                Ok(&*name)
            ))
            .count_total,
            0
        );
    }
    assert_eq!(config.get(Mo::McpttUserProfile, &path("SIP:7@X")), Ok("7"));
    assert!(config.get::<&str>(Mo::McpttUserProfile, &path("sip:300@x")).is_err());
}

#[test]
fn what_is_past_a_limit_is_refused_within_512_mb() {
    let shell = Shell::new();
    shell.ok("truncate -s 8G huge; simfirst card new c --capacity 40000000; simfirst me import --me me fixtures/fire-service/usim/limits.json");
    let deep = 1_000_000;
    shell.write("deep.xml", format!("<group>{}", "<anyExt>".repeat(deep)));
    shell.write(
        "deep.json",
        format!(r#"{{"mcptt-ue-config": {{"Ext": {}"#, r#"{"a":"#.repeat(deep)),
    );
    shell.write(
        "closed.json",
        format!(r#"{{"mcptt-ue-config": {{"Ext": {}1{}}}}}"#, "[".repeat(deep), "]".repeat(deep)),
    );
    shell.write("deep.toml", format!("[mcptt-ue-config.Ext{}]\n", ".a".repeat(deep)));
    shell.write("deep.syncml", format!("<SyncML><SyncBody>{}", "<Sequence>".repeat(deep)));
    shell.write(
        "large.xml",
        format!(
            "<mcptt-UE-configuration><name>{}</name></mcptt-UE-configuration>",
            "x".repeat(1 << 24)
        ),
    );
    let brackets = format!(r#"{{"mcptt-ue-config": {{"Name": "\"{}"}}}}"#, "[".repeat(99));
    shell.write("text.json", brackets).ok("simfirst check text.json");
    for (command, limit) in [
        ("check huge", "64 MiB"),
        ("check /dev/zero", "64 MiB"),
        ("affiliation --me me --track huge", "64 MiB"),
        ("card restore --card c huge", "limit"),
        ("check deep.xml", "64 levels"),
        ("check deep.json", "64 levels"),
        ("check closed.json", "64 levels"),
        ("check deep.toml", "64 levels"),
        ("dm apply --me me --server hq deep.syncml", "64 levels"),
        ("card write --card c --adm 88888888 large.xml", "16,777,215 bytes"),
    ] {
        shell.fails(&format!("ulimit -v 500000; simfirst {command}"), 2, limit);
    }
}
