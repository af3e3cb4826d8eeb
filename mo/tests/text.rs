//! Files as people save them, and XML that is not well-formed.

mod common;

use common::{error, leaves};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use simfirst_mo::{Reader, to_utf8};

const CLEAN: &str =
    "<mcptt-UE-configuration><name>Gen\u{e8}ve & co</name></mcptt-UE-configuration>";

fn clean() -> String {
    CLEAN.replace('&', "&amp;")
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn latin1() -> Vec<u8> {
    format!("<?xml version='1.0' encoding='ISO-8859-1'?>{}", clean())
        .chars()
        .map(|c| c as u8)
        .collect()
}

#[test]
fn every_way_of_saving_a_file_gives_the_same_value() {
    let clean = clean();
    let declared = format!("<?xml version=\"1.0\" encoding=\"UTF-16\"?>\r\n{clean}\r\n");
    let forms = [
        format!("\u{feff}{clean}").into_bytes(),
        utf16(&format!("\u{feff}{declared}"), u16::to_le_bytes),
        utf16(&format!("\u{feff}{declared}"), u16::to_be_bytes),
        utf16(&declared, u16::to_le_bytes),
        declared.clone().into_bytes(),
        latin1(),
        format!("\n\n<!-- exported -->\n{declared}").into_bytes(),
        format!("<!DOCTYPE a SYSTEM 'http://example.org/a.dtd'>{clean}").into_bytes(),
        [clean.as_bytes(), &[0xFF; 9]].concat(),
        [clean.as_bytes(), &[0; 9]].concat(),
        CLEAN
            .replace("<name>", "<NAME>\n <![CDATA[")
            .replace("</name>", "]]> </NAME>")
            .into_bytes(),
        clean.replace("\u{e8}ve ", "&#xE8;<!-- -->ve <!-- -->").into_bytes(),
        clean
            .replace("</", "<\\")
            .replace('<', "<u:")
            .replace("<u:\\", "</u:")
            .replacen('>', " xmlns:u='urn:3gpp:ns:mcpttUEConfig:1.0'>", 1)
            .into_bytes(),
    ];
    for form in forms {
        let parsed = Reader::new()
            .read(&form)
            .unwrap_or_else(|error| panic!("{error}: {}", form.escape_ascii()));
        assert_eq!(
            leaves(&parsed.objects[0]),
            ["Name=Gen\u{e8}ve & co"],
            "{}",
            form.escape_ascii()
        );
    }
}

#[test]
fn conversion_to_utf8_corrects_the_declaration() {
    assert_eq!(
        to_utf8(&latin1()).unwrap(),
        format!("<?xml version='1.0' encoding='UTF-8'?>{}", clean())
    );
}

#[test]
fn an_undeclared_code_page_is_not_guessed() {
    assert_eq!(
        error(b"<group>\n\xE8</group>"),
        "line 2: byte E8 is not UTF-8; save the file as UTF-8"
    );
}

#[test]
fn xml_that_is_not_well_formed_is_refused_with_its_line() {
    for (body, cause) in [
        ("<name></common>", "</common> does not close <name>"),
        ("<name>a & b</name></mcptt-UE-configuration>", "bare `&`"),
        ("<name>&secret;</name></mcptt-UE-configuration>", "never expanded"),
        ("<name>&#27;</name></mcptt-UE-configuration>", "no character"),
        ("<common a='1' a='2'/></mcptt-UE-configuration>", "given twice"),
        ("<common>", "ends inside <common>"),
        ("</mcptt-UE-configuration><more/>", "outside the root"),
    ] {
        let message = error(format!("<?xml version='1.0'?>\n<mcptt-UE-configuration>\n{body}"));
        assert!(message.starts_with("line 3: ") && message.contains(cause), "{body}: {message}");
    }
}

#[test]
fn deep_nesting_is_refused_in_every_format() {
    for text in [
        format!("<group>{}", "<a>".repeat(100_000)),
        format!("{{\"mcptt-ue-config\": {}{}}}", "[".repeat(100_000), "]".repeat(100_000)),
        format!("{{\"mcptt-ue-config\": {{\"Ext{}\": 1}}}}", "/a".repeat(100_000)),
        format!("[mcptt-ue-config]\nExt = {}{}", "[".repeat(100_000), "]".repeat(100_000)),
        format!("[mcptt-ue-config]\nExt{} = 1", ".a".repeat(100_000)),
    ] {
        assert!(error(&text).contains("64 levels"), "{}: {}", &text[..30], error(&text));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(3000) })]

    #[test]
    fn text_reads_as_another_xml_parser_reads_it(text in "x([a &#;<>\n\u{e9}]|\r\n|&amp;|&#x41;|<!--c-->|<!\\[CDATA\\[ &<\r\n]]>){0,8}x") {
        let xml = format!("<mcptt-UE-configuration><name>{text}</name></mcptt-UE-configuration>");
        let ours = Reader::new().read(xml.as_bytes()).ok().map(|parsed| leaves(&parsed.objects[0]));
        let theirs = roxmltree::Document::parse(&xml).ok().map(|document| {
            let pieces = document.descendants().filter(roxmltree::Node::is_text);
            vec![format!("Name={}", pieces.filter_map(|piece| piece.text()).collect::<String>())]
        });
        prop_assert_eq!(ours, theirs);
    }
}
