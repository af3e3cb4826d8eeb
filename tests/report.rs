//! The HTML report in a real browser. This needs `chromium` on the path, and fails without it.

mod common;

use common::Shell;
use serde_json::{Value as Json, json};

/// Loads the report with `script` after it, and gives what that returns.
fn in_browser(shell: &Shell, sides: &str, script: &str) -> Json {
    let page = shell.ok(&format!("simfirst resolve {sides} --format html"));
    let helpers = "const all = (selector) => [...document.querySelectorAll(selector)];
        const seen = () => all('.leaf').filter((leaf) => leaf.checkVisibility()).map((leaf) => leaf.innerText.replace(/\\s+/g, ' '));
        const type = (text) => { search.value = text; search.dispatchEvent(new Event('input')); };";
    shell.write("page.html", format!("{page}<script>{helpers} document.title = encodeURIComponent(JSON.stringify((() => {{ {script} }})()));</script>"));
    let sandbox = if shell.ok("id -u") == "0\n" { "--no-sandbox" } else { "" };
    let quiet = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
    let dom = shell.ok(&format!(
        "chromium --headless {sandbox} {quiet} --user-data-dir=profile --dump-dom page.html"
    ));
    let mut parts = dom.split("<title>").nth(1).unwrap().split('<').next().unwrap().split('%');
    let start = parts.next().unwrap().as_bytes().to_vec();
    let bytes = parts.fold(start, |bytes, part| {
        [&bytes, &[u8::from_str_radix(&part[..2], 16).unwrap()][..], &part.as_bytes()[2..]].concat()
    });
    serde_json::from_slice(&bytes).unwrap()
}

#[test]
fn the_page_folds_searches_filters_and_draws() {
    let shell = Shell::new();
    shell.ok("simfirst demo demo");
    let sides = "--card demo/usim.card --me demo/me.db";
    let found = in_browser(
        &shell,
        sides,
        "const result = { header: all('header')[0].innerText, leaves: all('.leaf').length, areas: ['usim', 'me'].map((side) => all('polygon.' + side).length) };
         const before = seen().length;
         all('summary')[0].click();
         result.folds = seen().length < before;
         type('privatecall/maxcalln10 ');
         result.searched = seen();
         type('');
         conflicts.click();
         result.conflicts = seen();
         result.fetched = performance.getEntriesByType('resource').length;
         return result;",
    );
    let json = shell.json(&format!("simfirst resolve {sides} --format json"));
    let count = |field: &str, is_counted: fn(&&Json) -> bool| {
        json["objects"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|object| object[field].as_array())
            .flatten()
            .filter(is_counted)
            .count()
    };
    let discarded = count("discarded", |_| true);
    assert_eq!(found["leaves"], count("parameters", |_| true) + discarded);
    assert_eq!(
        found["conflicts"].as_array().unwrap().len(),
        count("parameters", |parameter| parameter.get("me_value").is_some()) + discarded
    );
    assert_eq!(found["searched"], json!(["USIM PrivateCall/MaxCallN10 2 overrides the ME's 4"]));
    assert_eq!(
        [&found["folds"], &found["areas"], &found["fetched"]],
        [&json!(true), &json!([3, 2]), &json!(0)]
    );
    assert!(
        ["ICCID 8900100000000000010", "revision 1"]
            .iter()
            .all(|words| found["header"].as_str().unwrap().contains(words))
    );
}

#[test]
fn text_stays_text_and_secrets_stay_out() {
    let shell = Shell::new();
    let attack = "</title><img src=x onerror=alert(1)><script>window.ran=1</script>\"'";
    let object = |value: &str| {
        json!({"mcs-group-config": {"Common/MCPTTGroupID": attack, "Common/MCPTTGroupAlias": value, "Ext": {"<b>": value}, "Common/MediaProtectionSecurityMaterial": format!("secret {value}")}}).to_string()
    };
    shell.write("<i>.json", object(attack)).write("me.json", object("<u>"));
    let found = in_browser(
        &shell,
        "--card '<i>.json' --me me.json",
        "return [all('img, u').length, all('script').length, window.ran ?? 0, seen().join(), document.body.innerText]",
    );
    assert_eq!([&found[0], &found[1], &found[2]], [0, 2, 0]);
    assert!(
        found[3].as_str().unwrap().contains(attack)
            && found[4].as_str().unwrap().contains("<i>.json")
    );
    assert!(!String::from_utf8(shell.read("page.html")).unwrap().contains("secret "));
}

#[test]
fn the_page_is_readable_at_390_pixels() {
    let shell = Shell::new();
    shell.ok("simfirst demo demo");
    // A window cannot be that narrow, so the page is put in a frame that is.
    let found = in_browser(
        &shell,
        "--card demo/usim.card --me demo/me.db",
        "all('script').forEach((script) => script.remove());
         all('details').forEach((fold) => fold.open = true);
         const html = document.documentElement.outerHTML;
         const frame = document.body.appendChild(document.createElement('iframe'));
         frame.style = 'width: 390px; height: 800px; border: 0';
         const page = frame.contentDocument;
         page.documentElement.innerHTML = html;
         const widths = [...page.querySelectorAll('.leaf span')].map((value) => value.offsetWidth);
         return { width: page.documentElement.scrollWidth, values: widths.length, narrowest: Math.min(...widths) };",
    );
    let number = |name: &str| found[name].as_u64().unwrap();
    assert!(
        number("width") <= 390 && number("values") > 100 && number("narrowest") >= 200,
        "{found}"
    );
}
