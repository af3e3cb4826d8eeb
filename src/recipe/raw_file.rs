//! A `[[file]]` of a card profile.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::planned_file::{bytes, encode_object, join_records};
use crate::card::file::{Fcp, Path, Sfi, Structure};
use crate::card::sim::NewFile;
use crate::card::tlv::Tag;
use crate::card::usim::files::{Condition, FileSpec};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct RawFile {
    path: String,
    structure: Option<Kind>,
    /// In place of `structure` and all the fields after `objects`.
    fcp: Option<String>,
    content: Option<String>,
    records: Option<Vec<String>>,
    objects: Option<BTreeMap<String, String>>,
    /// Of a transparent file, of each record, or the capacity of a BER-TLV file.
    size: Option<usize>,
    sfi: Option<u8>,
    read: Option<Who>,
    update: Option<Who>,
    activated: Option<bool>,
    shareable: Option<bool>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Kind {
    Directory,
    Transparent,
    LinearFixed,
    Cyclic,
    BerTlv,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Who {
    Always,
    Pin,
    Pin2,
    Adm,
    Never,
}

impl RawFile {
    pub(super) fn make(&self) -> Result<(Path, Fcp, Vec<u8>), String> {
        let path = self.path.parse::<Path>().map_err(|error| error.to_string())?;
        let records = self
            .records
            .iter()
            .flatten()
            .map(|record| bytes(record))
            .collect::<Result<Vec<_>, _>>()?;
        let flat = self.flat_content()?;
        let fcp = match &self.fcp {
            Some(fcp) => Fcp::parse(&bytes(fcp)?)
                .map_err(|error| format!("the FCP is malformed: {error}"))?,
            None => {
                self.new_file(path, &flat, &records)?.fcp().map_err(|error| error.to_string())?
            }
        };
        let content = match (
            fcp.structure(),
            fcp.structure().records(),
            &self.content,
            &self.records,
            &self.objects,
        ) {
            (_, Some((len, _)), None, _, None) => join_records(&records, len)?,
            (Structure::Transparent, _, _, None, None)
            | (Structure::BerTlv, _, None, None, _)
            | (_, _, None, None, None) => flat,
            (structure, ..) => {
                return Err(format!("a file that is {structure} cannot have that kind of content"));
            }
        };
        Ok((path, fcp, content))
    }

    fn flat_content(&self) -> Result<Vec<u8>, String> {
        let mut content = bytes(self.content.as_deref().unwrap_or_default())?;
        for (name, value) in self.objects.iter().flatten() {
            let tag = u32::from_str_radix(name, 16)
                .ok()
                .and_then(Tag::new)
                .ok_or_else(|| format!("`{name}` is not a tag in hex"))?;
            content.extend(encode_object(tag, &bytes(value)?)?);
        }
        Ok(content)
    }

    fn new_file(&self, path: Path, flat: &[u8], records: &[Vec<u8>]) -> Result<NewFile, String> {
        let implied = [
            (self.content.is_some(), Kind::Transparent),
            (self.records.is_some(), Kind::LinearFixed),
            (self.objects.is_some(), Kind::BerTlv),
        ];
        let kind = self
            .structure
            .or(implied.into_iter().find(|(is_given, _)| *is_given).map(|(_, kind)| kind));
        let shape = || {
            let len = self
                .size
                .or(records.iter().map(Vec::len).max())
                .and_then(|len| u8::try_from(len).ok())
                .filter(|&len| len > 0);
            len.zip(u8::try_from(records.len()).ok().filter(|count| (1..=254).contains(count)))
                .ok_or("a file has 1 to 254 records of 1 to 255 bytes")
        };
        let structure =
            match kind.ok_or("give the file a `structure`, or content that implies one")? {
                Kind::Directory => Structure::Directory,
                Kind::Transparent => Structure::Transparent,
                Kind::BerTlv => Structure::BerTlv,
                Kind::LinearFixed => {
                    shape().map(|(len, count)| Structure::LinearFixed { len, count })?
                }
                Kind::Cyclic => shape().map(|(len, count)| Structure::Cyclic { len, count })?,
            };
        let size = self.size.unwrap_or(flat.len());
        let is_named = !self.path.contains('/');
        let mut file = match FileSpec::at(&path).filter(|_| is_named) {
            Some(known) => NewFile::standard(known, structure, size),
            None => NewFile::new(path, structure, size),
        };
        if let Some(sfi) = self.sfi {
            file.sfi = Some(Sfi::new(sfi).ok_or("an SFI is 1 to 30")?);
        }
        file.read = self.read.map_or(file.read, Who::condition);
        file.update = self.update.map_or(file.update, Who::condition);
        file.is_activated = self.activated.unwrap_or(true);
        file.is_shareable = self.shareable.unwrap_or(true);
        Ok(file)
    }
}

impl Who {
    fn condition(self) -> Condition {
        match self {
            Who::Always => Condition::Always,
            Who::Pin => Condition::Pin,
            Who::Pin2 => Condition::Pin2,
            Who::Adm => Condition::Adm,
            Who::Never => Condition::Never,
        }
    }
}
