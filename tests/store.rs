//! The ME store under kills, crowds and a full disk, and DM messages beside a card.

mod common;

use std::thread;
use std::time::Instant;

use common::Shell;
use simfirst::Mo;
use simfirst::me_store::Store;

const ALLOW: &str = "simfirst me acl --me me . 'Add=*&Get=*&Replace=*&Delete=*'";

fn command(name: &str, uri: &str, data: &str) -> String {
    format!(
        "<{name}><CmdID>1</CmdID><Item><Target><LocURI>{uri}</LocURI></Target><Data>{data}</Data></Item></{name}>"
    )
}

fn message(body: &str) -> String {
    format!("<SyncML><SyncBody>{body}</SyncBody></SyncML>")
}

/// The different values in `Ext`, and how many leaves there are.
fn state(shell: &Shell) -> (Vec<String>, usize) {
    let mut values = Vec::new();
    let contents = Store::open(shell.path("me")).unwrap().read(&[Mo::McpttUeConfig]).unwrap();
    contents.objects[0].root().for_each_leaf(|_, _, value| values.push(value.to_string()));
    let count = values.len();
    values.dedup();
    (values, count)
}

/// Writes `next.json` and `next.xml`, which both set 300 leaves to `mark`.
fn prepare(shell: &Shell, mark: &str) {
    let leaves: Vec<_> = (0..300).map(|n| format!(r#""n{n}": "{mark}""#)).collect();
    shell.write(
        "next.json",
        format!(r#"{{"mcptt-ue-config": {{"Ext": {{{}}}}}}}"#, leaves.join(",")),
    );
    let commands: String = (0..300)
        .map(|n| command("Replace", &format!("./mcptt-ue-config/1/Ext/n{n}"), mark))
        .collect();
    shell.write("next.xml", message(&format!("<Atomic><CmdID>0</CmdID>{commands}</Atomic>")));
}

#[test]
fn two_hundred_kills_each_leave_the_old_state_or_the_new() {
    let shell = Shell::new();
    prepare(&shell, "start");
    shell.ok(&format!("simfirst me import --me me next.json; {ALLOW}"));
    let mut hot_journals = 0;
    for arguments in ["me import --me me next.json", "dm apply --me me --server hq next.xml"] {
        for round in 0..100 {
            let (old, new) = (state(&shell), format!("{round}{}", "-".repeat(round % 7 * 40)));
            prepare(&shell, &new);
            let mut child = shell.start_silent(arguments);
            // Most of a run is before the commit, so most kills wait for the journal to appear.
            while round % 4 > 0
                && !shell.path("me-journal").exists()
                && child.0.try_wait().unwrap().is_none()
            {}
            let start = Instant::now();
            while start.elapsed().as_micros() < (round * round) as u128 {}
            drop(child);
            hot_journals += usize::from(shell.path("me-journal").exists());
            let found = state(&shell);
            assert!(found == old || found == (vec![new], 300), "round {round}: {found:?}");
        }
    }
    assert!(hot_journals > 0, "no kill came in the middle of a transaction");
    shell.ok("simfirst me rollback --me me 2");
    assert_eq!(state(&shell), (vec!["start".into()], 300));
}

#[test]
fn eight_writers_lose_nothing_and_a_reader_sees_whole_revisions() {
    let shell = Shell::new();
    thread::scope(|scope| {
        let writers: Vec<_> = (0..8)
            .map(|writer| {
                let shell = &shell;
                scope.spawn(move || {
                    for n in 0..12 {
                        let group = |half: &str| {
                            format!(r#"{{"Common/MCPTTGroupID": "sip:{writer}-{n}-{half}@x"}}"#)
                        };
                        shell.write(
                            &format!("{writer}.json"),
                            format!(r#"{{"mcs-group-config": [{}, {}]}}"#, group("a"), group("b")),
                        );
                        shell.ok(&format!("simfirst me import --me me {writer}.json"));
                    }
                })
            })
            .collect();
        while !writers.iter().all(|writer| writer.is_finished()) {
            if shell.path("me").exists() {
                let contents = Store::open(shell.path("me")).unwrap().read(Mo::ALL).unwrap();
                assert_eq!(contents.objects.len() as u64, 2 * contents.revision);
            }
        }
    });
    assert_eq!(
        Store::open(shell.path("me")).unwrap().read(Mo::ALL).unwrap().objects.len(),
        8 * 12 * 2
    );
}

#[test]
fn on_a_full_or_read_only_disk_nothing_changes_and_the_store_still_resolves() {
    let shell = Shell::new();
    prepare(&shell, &"x".repeat(500));
    shell.ok("simfirst me import --me me fixtures/fire-service/me/mcptt-ue-config.xml; simfirst card new card; mkdir disk");
    for (spoil, words) in [
        ("cat /dev/zero > disk/filler || true", "is full"),
        ("mount -o remount,ro disk", "read-only"),
    ] {
        let script = format!(
            "mount -t tmpfs -o size=256k none disk; cp me card disk; {spoil}
             simfirst me import --me disk/me next.json || echo $?
             simfirst card write --card disk/card --adm 88888888 next.json || echo $?
             cmp me disk/me; cmp card disk/card
             simfirst get --me disk/me --card disk/card mcptt-ue-config Name"
        );
        let ran = shell
            .write("script", script)
            .run("unshare --user --map-root-user --mount bash -e script");
        assert!(ran.out == "3\n3\nFireground radio\n" && ran.err.contains(words), "{ran:#?}");
    }
}

#[test]
fn a_dm_write_that_the_usim_overrides_is_warned_of_and_no_other() {
    let shell = Shell::new();
    let list =
        |entries: &str| format!(r#""Common/MCPTTGroupCall/PrioritizedMCPTTGroup": [{entries}]"#);
    let entry = |id: &str, priority: u8| {
        format!(r#"{{"MCPTTGroupID": "sip:{id}@x", "MCPTTGroupPriorityHierarchy": {priority}}}"#)
    };
    let profile = |leaves: &str| {
        format!(r#""mcptt-user-profile": {{{leaves} "Common/PrivateCall/Authorised": false}}"#)
    };
    shell.write(
        "usim.json",
        format!(r#"{{"mcptt-ue-config": {{{}}}, {}}}"#, list(&entry("b", 7)), profile("")),
    );
    shell.write(
        "me.json",
        format!(
            r#"{{"mcptt-ue-config": {{{}}}, {}}}"#,
            list(&[entry("a", 1), entry("b", 1)].join(",")),
            profile(r#""Common/MCPTTUserID": "sip:ada@x","#)
        ),
    );
    let groups = "./mcptt-ue-config/1/Common/MCPTTGroupCall/PrioritizedMCPTTGroup";
    let authorised = "./mcptt-user-profile/1/1/Common/PrivateCall/Authorised";
    for (body, expected) in [
        (
            command("Replace", &format!("{groups}/1/MCPTTGroupPriorityHierarchy"), "2"),
            String::new(),
        ),
        (
            command("Replace", &format!("{groups}/2/MCPTTGroupPriorityHierarchy"), "7"),
            String::new(),
        ),
        (
            command("Replace", &format!("{groups}/2/MCPTTGroupPriorityHierarchy"), "2"),
            format!(
                "{groups}/2/MCPTTGroupPriorityHierarchy: writing 2 has no effect, because the USIM overrides it with 7"
            ),
        ),
        (
            command("Replace", authorised, "true"),
            format!("{authorised}: writing true has no effect"),
        ),
        (command("Delete", &format!("{groups}/1"), ""), String::new()),
        (
            command("Delete", &format!("{groups}/2"), ""),
            format!("{groups}/2/MCPTTGroupID: deleting it has no effect"),
        ),
    ] {
        shell.write("message", message(&body));
        let ran = shell.run(&format!("rm -f me; (simfirst me import --me me me.json; {ALLOW}) 2>/dev/null; simfirst dm apply --me me --server hq --card usim.json message"));
        assert!(
            ran.status == 0
                && !ran.out.contains("<Data>4")
                && ran.err.contains(&expected)
                && ran.err.is_empty() == expected.is_empty(),
            "{body}\n{ran:#?}"
        );
    }
    let before = shell.read("me");
    shell.fails("simfirst card new locked --pin 4711; simfirst dm apply --me me --server hq --card locked fixtures/dm/raise-limit.xml", 3, "PIN");
    shell.fails("simfirst dm apply --me me --server hq me.json", 2, "me.json:1");
    assert_eq!(shell.read("me"), before);
}

#[test]
fn the_log_masks_secrets_unless_asked() {
    let shell = Shell::new();
    shell.write("init.json", r#"{"mcs-ue-init-config": {"OnNetwork/AppServerInfo/TLSTunnelAuthMethod/Key": "old-secret"}}"#);
    shell.ok("simfirst me import --me me init.json; simfirst me set --me me mcs-ue-init-config OnNetwork/AppServerInfo/TLSTunnelAuthMethod/Key new-secret");
    assert!(
        !shell
            .ok("simfirst me log --me me; simfirst me log --me me --format json")
            .contains("-secret")
    );
    assert!(
        shell.ok("simfirst me log --me me --show-secrets").contains("old-secret -> new-secret")
    );
}

/// These files are never made again. A new format version adds its own beside them.
#[test]
fn files_of_every_format_version_open_whole() {
    let shell = Shell::new();
    shell.ok("cp fixtures/formats/* .; chmod u+w *-v1.*");
    let expected = String::from_utf8(shell.read("contents-v1.txt")).unwrap();
    assert_eq!(shell.ok("bash -e read-v1.sh"), expected);
    let expected = String::from_utf8(shell.read("contents-v2.txt")).unwrap();
    assert_eq!(shell.ok("chmod u+w *-v2.*; bash -e read-v2.sh"), expected);
    assert_eq!(shell.ok("bash -e restore-v2.sh"), "C0FFEEFFFFFF\n");
    // An image of version 1 has the default keys: those of test set 1, whose SQN is too far ahead.
    let challenge =
        "00880081221023553CBE9637A89D218AE64DAE47BF351055F328B43577B9B94A9FFAC354DFAFB300";
    let pin = "002000010834373131FFFFFFFF";
    let old = format!(
        "simfirst card apdu --card card-v1.card 00A4040C07A0000000871002 {pin} {challenge}"
    );
    assert!(shell.ok(&old).contains("\nDC0E451E8BECA43B"));
    assert_eq!(shell.ok("simfirst card new c; simfirst me import --me m fixtures/fire-service/me; stat -c %a c m"), "600\n600\n");
}

#[test]
fn the_folder_is_synced_once_a_store_is_made_and_once_a_change_is_committed() {
    let shell = Shell::new();
    let traced =
        "strace -y -o calls -e trace=fsync,fdatasync,unlink,unlinkat,link,linkat,renameat2";
    shell.ok(&format!("mkdir folder; {traced} simfirst me import --me folder/me fixtures/fire-service/usim/limits.json"));
    let calls = String::from_utf8(shell.read("calls")).unwrap();
    let calls: Vec<_> = calls.lines().collect();
    for change in ["folder/me\"", "folder/me-journal\""] {
        let last = calls.iter().rposition(|call| call.contains(change)).unwrap();
        let next_sync = calls[last..].iter().find(|call| call.contains("sync("));
        assert!(next_sync.is_some_and(|call| call.contains("/folder>")), "{change}: {calls:#?}");
    }
}
