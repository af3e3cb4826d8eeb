//! Files as people save them give the same result as clean ones.

mod common;

use std::fs;

use common::Shell;
use simfirst::mo::{Object, Reader};

fn read(bytes: &[u8]) -> Vec<Object> {
    Reader::new()
        .read(bytes)
        .unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(bytes)))
        .objects
}

fn fixtures() -> Vec<(String, Vec<Object>)> {
    let files = ["me", "usim"]
        .into_iter()
        .flat_map(|side| fs::read_dir(format!("fixtures/fire-service/{side}")).unwrap());
    let texts = files.map(|file| {
        fs::read_to_string(file.unwrap().path()).unwrap().replace("Northgate F", "N\u{f6}rthgate F")
    });
    texts.map(|text| (text.clone(), read(text.as_bytes()))).collect()
}

/// The text with each tag and each value between tags changed.
fn rewrite(text: &str, tag: impl Fn(&str) -> String, value: impl Fn(&str) -> String) -> String {
    let piece = |piece: &str| match piece.split_once('>').unwrap() {
        (inside, after) if inside.starts_with(['?', '!']) => format!("<{inside}>{after}"),
        (inside, after) => format!(
            "<{}>{}",
            tag(inside),
            if after.trim().is_empty() { after.into() } else { value(after) }
        ),
    };
    text.split('<').skip(1).map(piece).collect()
}

#[test]
fn every_format_survives_marks_encodings_line_ends_and_padding() {
    for (text, clean) in fixtures() {
        let utf16 = |unit: fn(u16) -> [u8; 2], mark: &str| {
            format!("{mark}{text}").encode_utf16().flat_map(unit).collect::<Vec<_>>()
        };
        for bytes in [
            format!("\u{feff}{text}").into(),
            text.replace('\n', "\r\n").into(),
            format!("\n\n  {text}\n\n").into(),
            utf16(u16::to_le_bytes, "\u{feff}"),
            utf16(u16::to_be_bytes, "\u{feff}"),
            utf16(u16::to_le_bytes, ""),
            [text.as_bytes(), &[0xFF; 9]].concat(),
            [text.as_bytes(), &[0x00; 9]].concat(),
        ] {
            assert_eq!(read(&bytes), clean);
        }
    }
}

#[test]
fn xml_survives_every_way_to_spell_it() {
    let (same, mut count) = (|text: &str| text.to_owned(), 0);
    for (text, clean) in fixtures().into_iter().filter(|(text, _)| text.starts_with("<?xml")) {
        let name_of = |tag: &str| tag.find(char::is_whitespace).unwrap_or(tag.len());
        let prefixed = |tag: &str| match tag.strip_prefix('/') {
            _ if tag[..name_of(tag)].contains(':') => tag.into(),
            Some(name) => format!("/p:{name}"),
            None => format!("p:{}", tag.replace("xmlns=", "xmlns:p=")),
        };
        let shouted = |tag: &str| {
            let (start, end) = (tag[..name_of(tag)].find(':').unwrap_or(0), name_of(tag));
            format!("{}{}{}", &tag[..start], tag[start..end].to_uppercase(), &tag[end..])
        };
        let mut forms = vec![
            format!("<!-- saved by hand -->\n\n{text}"),
            text.replacen(
                "?>",
                "?><!DOCTYPE a SYSTEM 'http://dtd.invalid/a.dtd' [<!ENTITY e 'x'>]>",
                1,
            ),
            text.replace("urn:3gpp:mcptt:", "urn:3gpp:ns:"),
            rewrite(&text, prefixed, same),
            rewrite(&text, shouted, same),
            rewrite(&text, same, |value| format!("\n\t {value} \n")),
            rewrite(&text, same, |value| format!("<![CDATA[{value}]]>")),
            text.replace(">true<", ">TRUE<").replace(">false<", ">0<"),
            text.replace(">true<", ">1<").replace(">false<", ">False<"),
        ];
        // The three service documents are told apart by their namespace alone.
        forms.extend(
            (!text.contains("service-configuration-info"))
                .then(|| text.replacen(" xmlns=", " xmlns:unused=", 1)),
        );
        let latin =
            text.replace("UTF-8", "ISO-8859-1").chars().map(|c| c as u8).collect::<Vec<_>>();
        for bytes in forms.into_iter().map(String::into_bytes).chain([latin]) {
            assert_eq!(read(&bytes), clean, "{}", String::from_utf8_lossy(&bytes));
            count += 1;
        }
    }
    assert!(count > 100);
}

#[test]
fn hex_may_have_spaces_or_colons_and_what_is_doubtful_gets_its_cause() {
    let json =
        |leaf: &str, value: &str| format!(r#"{{"prose-public-safety": {{"{leaf}": {value}}}}}"#);
    for (leaf, clean, other) in [
        ("GroupParameters/1/PGK", "0A0B0C", "0a:0b 0C"),
        ("GroupParameters/1/Layer2GroupID", "00A007", "00:A0:07"),
        ("GroupParameters/1/Layer2GroupID", "00A007", "00 A0 07"),
    ] {
        assert_eq!(
            read(json(leaf, &format!("{other:?}")).as_bytes()),
            read(json(leaf, &format!("{clean:?}")).as_bytes())
        );
    }
    let shell = common::Shell::new();
    for (text, status, words) in [
        (json("DirectCommunicationPolicy/1/PLMN", "101"), 1, "in quotes"),
        (json("DirectComunicationPolicy/1/PLMN", "\"00101\""), 0, "did you mean `DirectCommunicationPolicy`"),
        ("<mcptt-UE-configuration><comon/></mcptt-UE-configuration>".into(), 0, "did you mean `common`"),
        ("<!DOCTYPE a [<!ENTITY e 'x'>]><mcptt-UE-configuration><name>&e;</name></mcptt-UE-configuration>".into(), 2, "never expanded"),
        ("<service-configuration-info/>".into(), 2, "no namespace to say which service"),
    ] {
        let ran = shell.write("file", &text).run("simfirst check file 2>&1");
        assert!(ran.status == status && ran.out.contains(words), "{text}\n{ran:?}");
    }
}

#[test]
fn an_invalid_leaf_does_not_become_valid_on_its_way_to_a_card() {
    let shell = Shell::new();
    let group = |id: &str| {
        format!(
            "<group><list-service uri='tel:{id}'><off-network-hang-timer>30</off-network-hang-timer></list-service></group>"
        )
    };
    shell.ok("mkdir groups");
    shell.write("groups/1", group("1")).write("groups/2", group("2"));
    shell.write("plmn", r#"{"mcs-ue-init-config": {"OnNetwork/HPLMN/PLMN": 101}}"#);
    shell.write("name", r#"{"mcptt-ue-config": {"Name": "a\u0007"}}"#);
    for question in [
        "groups mcs-group-config OffNetwork/HangTime --object 1",
        "plmn mcs-ue-init-config OnNetwork/HPLMN/PLMN",
        "name mcptt-ue-config Name",
    ] {
        let ran = shell.run(&format!("simfirst get --card {question}"));
        assert!(
            ran.status == 1 && ran.out.is_empty() && ran.err.contains("is not allowed"),
            "{ran:#?}"
        );
    }
}

#[test]
fn check_goes_on_past_a_malformed_file_in_a_folder_and_refuses_an_empty_one() {
    let shell = Shell::new();
    shell.fails("mkdir all; simfirst check all", 2, "no files");
    shell
        .write("all/a", "<group>")
        .write("all/b", r#"{"mcptt-ue-config": {"OnNetwork/RelayService": 7}}"#);
    let ran = shell.write("all/c", "{").fails("simfirst check all", 2, "all/a");
    assert!(
        ran.err.contains("all/c")
            && ran.out.contains("all/b:1")
            && ran.out.contains("2 files unreadable"),
        "{ran:#?}"
    );
}
