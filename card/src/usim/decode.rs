//! What a file's bytes mean, in words. Clauses are those of TS 31.102.

use alloc::boxed::Box;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};

use simfirst_mo::hex::Hex;
use simfirst_mo::{Diagnostic, Mo, Object, Reader};

use super::files::FileSpec;
use super::list::Access;
use super::{Iccid, Imsi, McsServiceTable, ServiceTable, ServiceTableError, mcs, prose};
use crate::Error;
use crate::apdu::Ins;
use crate::file::rules::{ACTIVATE, DEACTIVATE, DELETE, NO_MODE, READ, Rules, UPDATE};
use crate::file::{Fcp, Path, Structure};
use crate::tlv;

const SERVICES: &str = include_str!("../../catalogue/services.tsv");

/// What a file says.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Decoded {
    /// Each field's name and value.
    pub fields: Vec<(String, String)>,
    /// The configuration in a file of DF_MCS or DF_ProSe.
    pub objects: Vec<Object>,
    /// What is wrong with that configuration.
    pub diagnostics: Vec<Diagnostic>,
}

type Fields = Vec<(String, String)>;

/// Decodes the [content](crate::Terminal::read_file) of a file; `None` if there is no decoder for
/// it. It takes the bytes as they are, whatever a service table says of the file.
pub fn decode(path: &Path, fcp: &Fcp, content: &[u8]) -> Option<Result<Decoded, Error>> {
    let record_len = fcp.structure().records().map(|(len, _)| len);
    if let Some(decoded) = prose::decode_file(path, content, record_len) {
        return Some(decoded.map(|(object, diagnostics)| Decoded {
            objects: vec![object],
            diagnostics,
            ..Decoded::default()
        }));
    }
    let name = FileSpec::at(path)?.name;
    let decoder: fn(&str, &[u8]) -> Option<Fields> = match name {
        "EF_MCS_CONFIG" => return Some(configuration(path, fcp, content)),
        "EF_ICCID" => |_, bytes| Some(field("ICCID", Iccid::from_bytes(bytes)?)),
        "EF_IMSI" => |_, bytes| Some(field("IMSI", Imsi::from_bytes(bytes)?)),
        "EF_UST" | "EF_EST" | "EF_IST" | "EF_PST" => services,
        "EF_MST" => mcs_services,
        "EF_PLMNWACT" | "EF_OPLMNWACT" | "EF_HPLMNWACT" => |_, bytes| networks(bytes, 5),
        "EF_FPLMN" | "EF_EHPLMN" => |_, bytes| networks(bytes, 3),
        "EF_AD" | "EF_ISIM_AD" => administrative_data,
        "EF_DIR" => application,
        "EF_IMPI" | "EF_DOMAIN" | "EF_IMPU" => identity,
        "EF_P_CSCF" => address,
        _ if name.ends_with("_ARR") => access_rule,
        _ => return None,
    };
    let mut decoded = Decoded::default();
    for (piece, number) in content.chunks(record_len.unwrap_or(content.len()).max(1)).zip(1..) {
        // In these tables FF has a meaning.
        if is_blank(piece) && !["EF_UST", "EF_EST", "EF_IST"].contains(&name) {
            continue;
        }
        let Some(fields) = decoder(name, piece) else {
            return Some(Err(Error::file(path, "is not coded as the standard has it")));
        };
        let record = record_len.map_or(String::new(), |_| format!("record {number} "));
        decoded
            .fields
            .extend(fields.into_iter().map(|(name, value)| (record.clone() + &name, value)));
    }
    Some(Ok(decoded))
}

fn configuration(path: &Path, fcp: &Fcp, content: &[u8]) -> Result<Decoded, Error> {
    if fcp.structure() != Structure::BerTlv {
        return Err(Error::file(path, format!("is {}, and should be BER-TLV", fcp.structure())));
    }
    let mut decoded = Decoded::default();
    for (tag, value) in tlv::objects(content).flatten() {
        let mo = mcs::mo(tag);
        let what = mo.map_or("not an MO", Mo::name);
        decoded.fields.push((format!("tag {tag}"), format!("{what}, {} bytes", value.len())));
        let Some(mo) = mo.filter(|_| !is_blank(value)) else { continue };
        let parsed = Reader::new().assume(Some(mo)).read_xml(value);
        let parsed =
            parsed.map_err(|problem| Error::Malformed { mo, problem: Box::new(problem) })?;
        decoded.objects.extend(parsed.objects);
        decoded.diagnostics.extend(parsed.diagnostics);
    }
    Ok(decoded)
}

fn services(file: &str, bytes: &[u8]) -> Option<Fields> {
    let name = |service: u16| {
        let start = format!("{file}\t{service}\t");
        SERVICES.lines().find_map(|row| row.strip_prefix(&start))
    };
    Some(services_on(&ServiceTable::new(bytes.into()), name))
}

/// 4.6.4.1.
fn mcs_services(_: &str, bytes: &[u8]) -> Option<Fields> {
    let mut fields = match McsServiceTable::parse(bytes) {
        Ok(_) => field("coding", "XML"),
        Err(ServiceTableError::TooShort) => return None,
        Err(problem) => field("coding", format!("the file {problem}")),
    };
    let name =
        |service| Mo::ALL.iter().find(|&&mo| mcs::service(mo) == Some(service)).map(|mo| mo.name());
    fields.extend(services_on(&ServiceTable::new(bytes[1..].into()), name));
    Some(fields)
}

fn services_on(table: &ServiceTable, name: impl Fn(u16) -> Option<&'static str>) -> Fields {
    let last = u16::try_from(8 * table.as_bytes().len()).unwrap_or(u16::MAX);
    let on = (1..=last).filter(|&service| table.has(service));
    let row = |service| (format!("service {service}"), name(service).unwrap_or("reserved").into());
    let fields: Fields = on.map(row).collect();
    if fields.is_empty() { field("services", "none") } else { fields }
}

/// 4.2.5 and 4.2.16: PLMNs as in TS 24.008 10.5.1.3, perhaps each with its access technologies.
fn networks(bytes: &[u8], entry_len: usize) -> Option<Fields> {
    let mut fields = Fields::new();
    for (entry, number) in bytes.chunks(entry_len).zip(1..) {
        if is_blank(&entry[..entry.len().min(3)]) {
            continue;
        }
        let (&[a, b, c], technologies) = entry.split_first_chunk()?;
        let digits = [a, a >> 4, b, c, c >> 4, b >> 4].map(|nibble| format!("{:X}", nibble & 0xF));
        let (mcc, mnc) = (digits[..3].concat(), digits[3..].concat());
        let mut text = format!("{mcc}-{}", mnc.strip_suffix('F').unwrap_or(&mnc));
        if let [first, second] = *technologies {
            text += &format!(" on {}", access_technologies(u16::from_be_bytes([first, second])));
        }
        fields.push((format!("PLMN {number}"), text));
    }
    Some(fields)
}

fn access_technologies(bits: u16) -> String {
    // Each is a mask, and the bits that must be under it.
    const ALL: &[(u16, &[u16], &str)] = &[
        (0x8000, &[0x8000], "UTRAN"),
        (0x7000, &[0x4000, 0x6000, 0x7000], "E-UTRAN WB-S1"),
        (0x7000, &[0x4000, 0x5000, 0x7000], "E-UTRAN NB-S1"),
        (0x0800, &[0x0800], "NG-RAN"),
        (0x0400, &[0x0400], "satellite NG-RAN"),
        (0x0200, &[0x0200], "satellite E-UTRAN WB-S1"),
        (0x0100, &[0x0100], "satellite E-UTRAN NB-S1"),
        (0x008C, &[0x0080, 0x0084, 0x008C], "GSM"),
        (0x008C, &[0x0080, 0x0088, 0x008C], "EC-GSM-IoT"),
        (0x0040, &[0x0040], "GSM COMPACT"),
        (0x0020, &[0x0020], "cdma2000 HRPD"),
        (0x0010, &[0x0010], "cdma2000 1xRTT"),
    ];
    let chosen = ALL.iter().filter(|(mask, values, _)| values.contains(&(bits & mask)));
    let names: Vec<_> = chosen.map(|(.., name)| *name).collect();
    if names.is_empty() { "no named technology".into() } else { names.join(", ") }
}

/// 4.2.18.
fn administrative_data(file: &str, bytes: &[u8]) -> Option<Fields> {
    let (&[mode, _, facilities], rest) = bytes.split_first_chunk()?;
    let mut fields = field(
        "mode",
        match mode {
            0x00 => "normal",
            0x01 => "normal, with specific facilities",
            0x02 => "maintenance",
            0x04 => "cell test",
            0x80 => "type approval",
            0x81 => "type approval, with specific facilities",
            _ => "reserved",
        },
    );
    if file == "EF_AD" {
        let prose = if prose::is_allowed(Some(bytes)) { "allowed" } else { "not allowed" };
        fields.extend(field("pre-configured ProSe", prose));
        if matches!(mode, 0x01 | 0x81) {
            fields.extend(field("facilities", Hex(&[facilities])));
        }
        fields.extend(rest.first().into_iter().flat_map(|byte| field("MNC length", byte & 0x0F)));
    }
    Some(fields)
}

/// TS 102 221 13.1.
fn application(_: &str, record: &[u8]) -> Option<Fields> {
    let template = tlv::find(record, 0x61)?;
    let mut fields = field("AID", Hex(tlv::find(template, 0x4F)?));
    if let Some(label) = tlv::find(template, 0x50) {
        fields.extend(field("label", String::from_utf8_lossy(label)));
    }
    Some(fields)
}

/// TS 31.103 4.2.2 to 4.2.4.
fn identity(file: &str, bytes: &[u8]) -> Option<Fields> {
    let text = core::str::from_utf8(tlv::find(bytes, 0x80)?).ok()?;
    Some(field(file.trim_start_matches("EF_"), text))
}

/// TS 31.103 4.2.8.
fn address(_: &str, record: &[u8]) -> Option<Fields> {
    let text = match tlv::find(record, 0x80)?.split_first()? {
        (0x00, name) => core::str::from_utf8(name).ok()?.into(),
        (0x01, bytes) => core::net::Ipv4Addr::from(<[u8; 4]>::try_from(bytes).ok()?).to_string(),
        (0x02, bytes) => core::net::Ipv6Addr::from(<[u8; 16]>::try_from(bytes).ok()?).to_string(),
        _ => return None,
    };
    Some(field("address", text))
}

/// TS 102 221 9.2.6, as the rule is read for an EF.
fn access_rule(_: &str, record: &[u8]) -> Option<Fields> {
    let rules = Rules::expanded(record);
    let commands = [
        ("read", Ins::READ_BINARY, READ),
        ("update", Ins::UPDATE_BINARY, UPDATE),
        ("increase", Ins::INCREASE, NO_MODE),
        ("deactivate", Ins::DEACTIVATE_FILE, DEACTIVATE),
        ("activate", Ins::ACTIVATE_FILE, ACTIVATE),
        ("delete", Ins::DELETE_FILE, DELETE),
        ("resize", Ins::RESIZE_FILE, NO_MODE),
    ];
    let parts =
        commands.map(|(name, ins, mode)| format!("{name}={}", Access::of(&rules, ins, mode)));
    Some(field("rule", parts.join(" ")))
}

fn field(name: &str, value: impl ToString) -> Fields {
    vec![(name.into(), value.to_string())]
}

fn is_blank(bytes: &[u8]) -> bool {
    bytes.iter().all(|&byte| byte == 0xFF)
}
