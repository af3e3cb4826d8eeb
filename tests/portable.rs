//! What must work on every system. `scripts/wine` runs these with the build for Windows too.

mod common;

use common::{FOR_WINDOWS, Shell};

fn is_windows() -> bool {
    std::env::var_os(FOR_WINDOWS).is_some()
}

#[test]
fn a_write_is_backed_up_and_its_message_says_how_to_undo_it() {
    let shell = Shell::new();
    let write = "simfirst card write --card 'Süd 7/a.card' --adm 88888888";
    shell.write("other.json", r#"{"mcptt-ue-config": {"Name": "other"}}"#);
    shell.ok(&format!(
        "mkdir 'Süd 7'; simfirst card new 'Süd 7/a.card'; {write} fixtures/fire-service/usim"
    ));
    shell.ok("cp 'Süd 7/a.card' before");
    let said = shell.run(&format!("{write} other.json")).err;
    let undo = said.lines().find_map(|line| line.strip_prefix("To undo: ")).expect(&said);
    let quote = if is_windows() { '"' } else { '\'' };
    assert!(undo.contains(&format!("--card {quote}Süd 7/a.card{quote} ")), "{undo}");
    assert_eq!(undo.contains(r"\AppData\Local\simfirst\backups\"), is_windows(), "{undo}");

    shell.ok(&format!("{} --adm 88888888", undo.replace('\\', r"\\")));
    shell.ok("simfirst diff before 'Süd 7/a.card'");
    assert_eq!(shell.ok("ls -A 'Süd 7'"), "a.card\n");
}

#[test]
fn programs_that_write_one_image_and_one_store_at_once_lose_nothing() {
    let shell = Shell::new();
    shell.ok(
        "simfirst card new c; simfirst me import --me m fixtures/fire-service/usim/limits.json
         for n in 1 2 3 4; do
             simfirst card set --card c --adm 88888888 mcptt-ue-config Ext/n$n $n & all+=($!)
             simfirst me set --me m mcptt-ue-config Ext/n$n $n & all+=($!)
         done
         for one in ${all[@]}; do wait $one; done",
    );
    for side in ["--card c", "--me m"] {
        let values = shell
            .ok(&format!("for n in 1 2 3 4; do simfirst get {side} mcptt-ue-config Ext/n$n; done"));
        assert_eq!(values, "1\n2\n3\n4\n", "{side}");
    }
}

#[test]
fn the_files_of_each_release_open() {
    let shell = Shell::new();
    shell.ok("cp fixtures/formats/* .; chmod u+w *-v?.*");
    for version in ["v1", "v2"] {
        let expected = String::from_utf8(shell.read(&format!("contents-{version}.txt"))).unwrap();
        assert_eq!(shell.ok(&format!("bash -e read-{version}.sh")), expected);
    }
}

#[test]
fn a_batch_makes_its_images_and_keeps_its_log() {
    let shell = Shell::new();
    let batch = "simfirst card batch fixtures/fire-service/radios.csv";
    shell.says(&format!("{batch} --out cards"), "Made 3 images");
    let on_card = format!("{batch} --card cards/8900100000000000127.card --log log");
    assert_eq!(shell.ok(&on_card), "8900100000000000127 written\n");
    shell.says(&on_card, "is done already");
}

#[test]
fn what_needs_unix_says_so() {
    let shell = Shell::new();
    shell.ok("simfirst card new c");
    if !is_windows() {
        return assert_eq!(
            shell.ok("simfirst card run --card c --service builtin -- echo ran"),
            "ran\n"
        );
    }
    shell.fails("simfirst card run --card c -- echo", 2, "needs Linux");
    shell.fails("simfirst card ctl --control x reset", 2, "needs a Unix socket");
    shell.fails("simfirst card serve --card c --at", 2, "only Unix has");
}
