use serde_json::{Value as Json, json};
use simfirst::card::file::Structure;
use simfirst::card::usim::{Info, KeyInfo, McsServiceTable, ObjectInfo};
use simfirst::card::{Protocol, Transport};
use simfirst::mo::Severity;
use simfirst::mo::hex::Hex;

use crate::commands::TextOrJson;
use crate::connect::CardArg;
use crate::failure::{DONE, Outcome};
use crate::output::{self, count};

/// Show what a card is, its retry counters, and the objects that it holds
#[derive(clap::Args)]
#[command(after_help = "Example:\n  simfirst card info --card usim.card")]
pub(crate) struct Args {
    #[arg(long, default_value = "table")]
    format: TextOrJson,

    #[command(flatten)]
    card: CardArg,
}

pub(crate) fn run(args: Args) -> Outcome {
    let (info, atr, protocol) = args.card.with(args.card.open(None)?, |terminal| {
        let info = Info::read(terminal)?;
        Ok((
            info,
            terminal.transport().atr().map(|atr| Hex(atr).to_string()),
            terminal.transport().card_protocol(),
        ))
    })?;
    match args.format {
        TextOrJson::Table => output::print_table(&render(&info, atr, protocol))?,
        TextOrJson::Json => output::print_json(&to_json(&info, atr, protocol))?,
    }
    info.problems.iter().for_each(|problem| output::say(Severity::Warning, problem));
    DONE
}

fn applications(info: &Info) -> Vec<&'static str> {
    [(info.has_usim, "USIM"), (info.has_isim, "ISIM")]
        .into_iter()
        .filter(|(has, _)| *has)
        .map(|(_, name)| name)
        .collect()
}

fn render(info: &Info, atr: Option<String>, protocol: Option<Protocol>) -> String {
    let mst = info.mst.as_ref().map(|bytes| match McsServiceTable::parse(bytes) {
        Ok(_) => Hex(bytes).to_string(),
        Err(problem) => format!("{}, which {problem}", Hex(bytes)),
    });
    let config = info.config.as_ref().map(|fcp| match (fcp.structure(), fcp.size(), fcp.room()) {
        (Structure::BerTlv, Some(used), Some(room)) => {
            format!("{used} bytes used, room for {room} more")
        }
        (structure, ..) => structure.to_string(),
    });
    let rows = [
        ("ICCID".into(), info.iccid.map(|iccid| iccid.to_string())),
        ("IMSI".into(), info.imsi.map(|imsi| imsi.to_string())),
        ("ATR".into(), atr),
        ("Protocol".into(), protocol.map(|protocol| protocol.to_string())),
        ("Applications".into(), Some(applications(info).join(", "))),
    ];
    let keys =
        info.keys.iter().enumerate().map(|(index, key)| (key_label(index, key), key_state(key)));
    let files = [
        (
            "DF_MCS".into(),
            info.is_mcs_announced
                .map(|is_on| if is_on { "announced" } else { "not announced" }.into()),
        ),
        ("EF_MST".into(), mst),
        ("EF_MCS_CONFIG".into(), config),
    ];
    let objects = info
        .objects
        .iter()
        .map(|object| (format!("  tag {}", object.tag), Some(object_state(object))));
    let line = |(label, value): (String, Option<String>)| {
        format!("{label:14} {}\n", value.as_deref().unwrap_or("-"))
    };
    rows.into_iter().chain(keys).chain(files).chain(objects).map(line).collect()
}

/// The first is the USIM's PIN, and the second is ADM1.
fn key_label(index: usize, key: &KeyInfo) -> String {
    match (index, key.key.0) {
        (0, 0x01) | (1, _) => key.key.to_string(),
        (0, reference) => format!("PIN ({reference:02X})"),
        (_, reference) => format!("Key {reference:02X}"),
    }
}

fn key_state(key: &KeyInfo) -> Option<String> {
    let tries = key.tries_left.map(|tries| {
        if tries == 0 { "blocked".into() } else { count(tries.into(), "try") + " left" }
    });
    let state = key
        .is_enabled
        .filter(|_| !key.key.is_administrative())
        .map(|is_on| if is_on { "enabled" } else { "disabled" }.into());
    Some([state, tries].into_iter().flatten().collect::<Vec<_>>().join(", "))
        .filter(|text| !text.is_empty())
}

fn object_state(object: &ObjectInfo) -> String {
    let name = object.mo.map_or("not an MO", |mo| mo.name());
    match (object.len, object.is_announced || object.mo.is_none()) {
        (Some(len), true) => format!("{name:22} {len} bytes"),
        (Some(len), false) => format!("{name:22} {len} bytes, switched off"),
        (None, _) => format!("{name:22} announced but missing"),
    }
}

fn to_json(info: &Info, atr: Option<String>, protocol: Option<Protocol>) -> Json {
    json!({
        "iccid": info.iccid.map(|iccid| iccid.to_string()),
        "imsi": info.imsi.map(|imsi| imsi.to_string()),
        "atr": atr,
        "protocol": protocol.map(|protocol| if protocol == Protocol::T0 { "t0" } else { "t1" }),
        "applications": applications(info),
        "pin": info.keys.first().map(key_to_json),
        "adm": info.keys.get(1).map(key_to_json),
        "keys": info.keys.iter().map(by_reference).collect::<serde_json::Map<_, _>>(),
        "mcs_announced": info.is_mcs_announced,
        "mst": info.mst.as_ref().map(|bytes| Hex(bytes).to_string()),
        "room": info.config.as_ref().and_then(|fcp| fcp.room()),
        "objects": info.objects.iter().map(object_to_json).collect::<Vec<_>>(),
        "problems": info.problems.iter().map(ToString::to_string).collect::<Vec<_>>(),
    })
}

fn key_to_json(key: &KeyInfo) -> Json {
    json!({"enabled": key.is_enabled, "tries_left": key.tries_left})
}

fn by_reference(key: &KeyInfo) -> (String, Json) {
    (format!("{:02X}", key.key.0), key_to_json(key))
}

fn object_to_json(object: &ObjectInfo) -> Json {
    json!({
        "tag": object.tag.to_string(),
        "mo": object.mo.map(|mo| mo.name()),
        "bytes": object.len,
        "announced": object.is_announced,
    })
}
