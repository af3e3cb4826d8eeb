//! The dumps of pySim-shell: the script of `export`, and the JSON of `fsdump`.

use std::collections::BTreeMap;

use serde_json::Value as Json;

use super::planned_file::{PlannedFile, bytes, encode_object, join_records};
use crate::Error;
use crate::card::Protocol;
use crate::card::file::{Aid, Fcp, Path, Structure};
use crate::card::sim::Profile;
use crate::card::tlv::{self, Tag};
use crate::mo::xml::Element;

/// The files of a real card.
#[derive(Debug)]
pub(crate) struct Dump {
    /// Parents first.
    pub(crate) files: Vec<PlannedFile>,
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
    atr: Option<Vec<u8>>,
}

/// One file as either kind of dump has it.
#[derive(Default)]
struct Entry {
    /// pySim's names from the MF down, joined by `/`.
    names: String,
    line: Option<usize>,
    fcp: Vec<u8>,
    /// The bytes of a transparent file, or the objects of a BER-TLV file.
    flat: Vec<u8>,
    records: Vec<Vec<u8>>,
    is_unread: bool,
}

type Problem = (Option<usize>, String);

impl Dump {
    pub(crate) fn parse(name: &str, text: &str) -> Result<Dump, Error> {
        // Log lines may come before the JSON.
        let json = text
            .match_indices('{')
            .map(|(at, _)| at)
            .find(|&at| at == 0 || text[..at].ends_with('\n'));
        let parsed = json.map_or_else(
            || script(text).map(|entries| (entries, None)),
            |start| fsdump(text, start),
        );
        let dump = parsed.and_then(|(entries, atr)| Dump::assemble(name, entries, atr));
        dump.map_err(|(line, problem)| Error::Recipe { name: name.into(), line, problem })
    }

    /// Takes over what the dump says about the card as a whole.
    pub(crate) fn shape(&self, profile: &mut Profile) {
        let tops = self
            .files
            .iter()
            .filter(|file| [Path::MF, Path::application(Aid::USIM)].contains(&file.path));
        tops.for_each(|directory| profile.follow_pin_status(&directory.fcp));
        if let Some(protocol) = self.atr.as_deref().and_then(Protocol::from_atr) {
            (profile.protocol, profile.atr) = (protocol, self.atr.clone());
        }
    }

    fn assemble(
        name: &str,
        mut entries: Vec<Entry>,
        atr: Option<Vec<u8>>,
    ) -> Result<Dump, Problem> {
        entries.retain(|entry| !entry.fcp.is_empty());
        entries.sort_by_key(|entry| entry.names.matches('/').count());
        let (mut directories, mut files) = (BTreeMap::new(), Vec::new());
        let (mut foreign, mut warnings, mut unread) = (Vec::new(), Vec::new(), 0);
        for entry in &entries {
            let Some((path, fcp)) = Fcp::parse(&entry.fcp)
                .ok()
                .and_then(|fcp| Some((place(&entry.names, &fcp, &directories)?, fcp)))
            else {
                foreign.push(entry.names.as_str());
                continue;
            };
            let content = match fcp.structure().records() {
                Some((len, _)) => join_records(&entry.records, len)
                    .map_err(|problem| (entry.line, format!("{}: {problem}", entry.names)))?,
                None => entry.flat.clone(),
            };
            if fcp.structure() == Structure::Directory {
                directories.insert(entry.names.as_str(), path);
            }
            if fcp.structure() == Structure::BerTlv {
                let objects = tlv::objects(&content).map_while(Result::ok);
                for (tag, value) in objects.filter(|&(tag, value)| looks_cut(tag, value)) {
                    warnings.push(format!(
                        "tag {tag} of {} has {} bytes, and is probably cut short: under T=0 \
                         pySim dumps \
                         only the first block of an object, which `card clone` does not",
                        path.name(),
                        value.len()
                    ));
                }
            }
            unread += usize::from(entry.is_unread);
            files.push(PlannedFile { path, fcp, content, origin: (name.into(), entry.line) });
        }
        if !directories.contains_key("MF") {
            let problem = match foreign.contains(&"MF") {
                true => "this is a dump of a 2G SIM, which has no FCPs; a twin needs a UICC",
                false => "this is not a pySim `export` or `fsdump` that starts at the MF",
            };
            return Err((None, problem.into()));
        }
        let notes = [
            (unread > 0).then(|| {
                format!(
                    "blank on the twin, because the dump could not read them: {unread} of {} files",
                    files.len()
                )
            }),
            (!foreign.is_empty()).then(|| {
                format!("left out, because they are not UICC files: {}", foreign.join(", "))
            }),
        ];
        Ok(Dump { files, notes: notes.into_iter().flatten().collect(), warnings, atr })
    }
}

/// Whether a value fills a block of 256 bytes after its tag and a length of two to four, and is not
/// known to be whole.
fn looks_cut(tag: Tag, value: &[u8]) -> bool {
    let fills_a_block = (252..=254).contains(&(tag.to_bytes().len() + value.len()));
    fills_a_block && !str::from_utf8(value).is_ok_and(|text| Element::parse(text).is_ok())
}

/// A dump names directories in pySim's way, so the path comes from the FCPs.
fn place(names: &str, fcp: &Fcp, directories: &BTreeMap<&str, Path>) -> Option<Path> {
    let Some((parent, _)) = names.rsplit_once('/') else {
        return (names == "MF").then_some(Path::MF);
    };
    let parent = *directories.get(parent)?;
    match fcp.aid().filter(|_| parent == Path::MF) {
        Some(aid) => {
            let known = [Aid::USIM, Aid::ISIM]
                .into_iter()
                .find(|start| aid.as_bytes().starts_with(start.as_bytes()));
            let is_free =
                |start: &Aid| directories.values().all(|path| *path != Path::application(*start));
            Some(Path::application(known.filter(is_free).unwrap_or(aid)))
        }
        None => parent.child(fcp.fid()?),
    }
}

fn script(text: &str) -> Result<Vec<Entry>, Problem> {
    let mut entries: Vec<Entry> = Vec::new();
    for (line, number) in text.lines().map(str::trim).zip(1..) {
        if let Some(rest) = line.strip_prefix("# directory: ") {
            let names = rest.split(" (").next().unwrap_or(rest).into();
            entries.push(Entry { names, line: Some(number), ..Entry::default() });
        } else if let Some(entry) = entries.last_mut() {
            script_line(entry, line).map_err(|problem| (Some(number), problem))?;
        }
    }
    Ok(entries)
}

fn script_line(entry: &mut Entry, line: &str) -> Result<(), String> {
    match line.split_whitespace().collect::<Vec<_>>()[..] {
        ["#", "RAW", "FCP", "Template:", "None"] => {}
        ["#", "RAW", "FCP", "Template:", ref fcp @ ..] => entry.fcp = bytes(&fcp.concat())?,
        // A file that does not exist gets such a line too, under the file before it.
        ["#", "bad", "file:", names, ..] => {
            entry.is_unread |=
                names.strip_prefix(&entry.names).is_some_and(|rest| rest.starts_with(['/', ',']))
                    && !line.contains("6a82")
        }
        ["update_binary", ref content @ ..] => entry.flat = bytes(&content.concat())?,
        ["update_record", number, ref record @ ..] => {
            let index = number
                .parse::<usize>()
                .ok()
                .filter(|number| (1..=254).contains(number))
                .ok_or("a record number is 1 to 254")?
                - 1;
            entry.records.resize(entry.records.len().max(index + 1), Vec::new());
            entry.records[index] = bytes(&record.concat())?;
        }
        ["set_data", tag, ref value @ ..] => {
            let tag = tag.strip_prefix("0x").and_then(|tag| u32::from_str_radix(tag, 16).ok());
            entry.flat.extend(object(tag, &value.concat())?);
        }
        [command, ..] if command.starts_with("update_") => return Err(DECODED.into()),
        _ => {}
    }
    Ok(())
}

const DECODED: &str = "the dump has decoded contents; make it again without --json";

fn fsdump(text: &str, start: usize) -> Result<(Vec<Entry>, Option<Vec<u8>>), Problem> {
    let before = text[..start].matches('\n').count();
    let json = serde_json::Deserializer::from_str(&text[start..])
        .into_iter::<Json>()
        .next()
        .unwrap_or(Ok(Json::Null));
    let json =
        json.map_err(|error| (Some(before + error.line()), "the JSON is not well-formed".into()))?;
    let entry = |(key, file): (&String, &Json)| {
        let names = file["path"]
            .as_array()
            .map(|names| names.iter().filter_map(Json::as_str).collect::<Vec<_>>().join("/"));
        let mut entry = Entry {
            names: names.unwrap_or_else(|| key.clone()),
            is_unread: !file["error"].is_null(),
            ..Entry::default()
        };
        fsdump_file(&mut entry, file)
            .map(|()| entry)
            .map_err(|problem| (None, format!("{key}: {problem}")))
    };
    let entries =
        json["files"].as_object().into_iter().flatten().map(entry).collect::<Result<_, _>>()?;
    Ok((
        entries,
        json["atr"].as_str().and_then(|atr| bytes(atr).ok()).filter(|atr| atr.len() <= 33),
    ))
}

fn fsdump_file(entry: &mut Entry, file: &Json) -> Result<(), String> {
    let hex = |value: &Json| value.as_str().ok_or(DECODED).map_err(String::from).and_then(bytes);
    entry.fcp = bytes(file["fcp_raw"].as_str().unwrap_or_default())?;
    match &file["body"] {
        Json::Null => {}
        Json::Array(records) => {
            entry.records = records.iter().map(hex).collect::<Result<_, _>>()?
        }
        Json::Object(objects) => {
            for (tag, value) in objects {
                entry.flat.extend(object(
                    Some(tag.parse().or(Err(DECODED))?),
                    value.as_str().ok_or(DECODED)?,
                )?);
            }
        }
        content => entry.flat = hex(content)?,
    }
    Ok(())
}

fn object(tag: Option<u32>, value: &str) -> Result<Vec<u8>, String> {
    encode_object(tag.and_then(Tag::new).ok_or("expected a tag")?, &bytes(value)?)
}
