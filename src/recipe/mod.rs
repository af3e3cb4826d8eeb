//! How to make a simulated card: from a profile in TOML, from a dump of a real card, or both.

mod planned_file;
mod pysim;
mod raw_file;

use std::path::Path;

use serde::Deserialize;
use toml::Spanned;

use crate::card::sim::{Card, Credentials, Fault, Profile};
use crate::card::{Key, KeyError, KeyRef, Protocol, Terminal};
use crate::card_content::CardContent;
use crate::mo::{self, hex};
use crate::{Documents, Error};
use planned_file::PlannedFile;
use pysim::Dump;
use raw_file::RawFile;

/// All that goes into a new simulated card. The default makes [`Card::new`]'s.
#[derive(Debug, Default)]
pub struct CardRecipe {
    /// The protocol, the identity, the keys and the capacity.
    pub profile: Profile,
    /// Configuration to write to the card.
    pub documents: Documents,
    /// Faults to build in.
    pub faults: Vec<Fault>,
    dump: Option<Dump>,
    files: Vec<PlannedFile>,
    /// What a profile has said of `pin-enabled`.
    pub(crate) pin_enabled: Option<bool>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct ProfileFile {
    protocol: Option<Spanned<String>>,
    atr: Option<Spanned<String>>,
    iccid: Option<Spanned<String>>,
    imsi: Option<Spanned<String>>,
    mnc_length: Option<Spanned<u8>>,
    isim: Option<bool>,
    capacity: Option<u32>,
    pin: Option<Spanned<toml::Value>>,
    pin_enabled: Option<bool>,
    puk: Option<Spanned<toml::Value>>,
    pin2: Option<Spanned<toml::Value>>,
    puk2: Option<Spanned<toml::Value>>,
    adm: Option<Spanned<toml::Value>>,
    adm_hex: Option<Spanned<toml::Value>>,
    algorithm: Option<Spanned<String>>,
    k: Option<Spanned<toml::Value>>,
    opc: Option<Spanned<toml::Value>>,
    op: Option<Spanned<toml::Value>>,
    sqn: Option<Spanned<u64>>,
    #[serde(default)]
    key: Vec<ExtraKey>,
    #[serde(default)]
    documents: Vec<String>,
    #[serde(default)]
    faults: Vec<Spanned<String>>,
    #[serde(default)]
    file: Vec<Spanned<RawFile>>,
}

/// A `[[key]]`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ExtraKey {
    reference: Spanned<toml::Value>,
    value: Spanned<toml::Value>,
}

impl CardRecipe {
    /// Starts from the files of a real card, as pySim's `export` or `fsdump` recorded them, in
    /// place of the standard ones. Gives a line for each thing that the twin lacks.
    pub fn load_pysim(&mut self, path: impl AsRef<Path>) -> Result<Vec<String>, Error> {
        let mut dump = Dump::parse(&path.as_ref().display().to_string(), &text(path.as_ref())?)?;
        dump.shape(&mut self.profile);
        let notes = std::mem::take(&mut dump.notes);
        self.dump = Some(dump);
        Ok(notes)
    }

    /// Takes what a profile says. Its documents are relative to its own folder.
    pub fn load_profile(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.parse_profile(path.as_ref(), text(path.as_ref())?)
    }

    /// The same, with the text that a profile at `path` would have.
    pub fn parse_profile(&mut self, path: &Path, text: String) -> Result<(), Error> {
        let source = Source { name: path.display().to_string(), text };
        let given: ProfileFile = toml::from_str(&source.text)
            .map_err(|error| source.error(error.span().map(|span| span.start), error.message()))?;
        self.take_identity(&given, &source)?;
        self.take_keys(&given, &source)?;
        self.take_credentials(&given, &source)?;
        for fault in &given.faults {
            self.faults.push(source.parse(fault, |text| text.parse())?);
        }
        for raw in &given.file {
            let (path, fcp, content) = source.parse(raw, RawFile::make)?;
            self.files.push(PlannedFile {
                path,
                fcp,
                content,
                origin: (source.name.clone(), Some(source.line(raw.span().start))),
            });
        }
        given
            .documents
            .iter()
            .try_for_each(|name| self.documents.add_path(path.with_file_name("").join(name)))
    }

    /// Makes the card. Documents are written through APDUs; then raw files go in, whatever is
    /// there.
    pub fn build(&self) -> Result<Card, Error> {
        self.build_with_warnings().map(|(card, _)| card)
    }

    /// The same, with a line for each thing about the card that may not be as was meant.
    pub fn build_with_warnings(&self) -> Result<(Card, Vec<String>), Error> {
        self.documents.objects().next().map_or(Ok(()), |_| self.documents.check_for_writing())?;
        self.build_with(self.profile.clone(), &self.documents.card_content()?)
    }

    /// The same, with another profile and other configuration.
    pub(crate) fn build_with(
        &self,
        mut profile: Profile,
        content: &CardContent,
    ) -> Result<(Card, Vec<String>), Error> {
        let mut warnings = self.dump.as_ref().map_or(Vec::new(), |dump| dump.warnings.clone());
        if self.dump.is_some() || !self.files.is_empty() {
            let mut trial = self.bare_card(&profile)?;
            self.files.iter().try_for_each(|file| file.put_on(&mut trial))?;
            for key in trial.missing_keys() {
                profile.add_key(key);
                warnings.push(format!(
                    "an access rule names the {key}, which was not given and so has its \
                     default value"
                ));
            }
        }

        let mut card = self.bare_card(&profile)?;
        if !content.is_empty() {
            let mut terminal = Terminal::new(&mut card);
            profile.keys().for_each(|(which, key)| terminal.set_key(which, key));
            self.documents.plan_content(content, &mut terminal)?.apply(&mut terminal)?;
        }
        self.files.iter().try_for_each(|file| file.put_on(&mut card))?;
        self.faults.iter().for_each(|fault| card.build_in(fault.clone()));
        card.reset();
        for (sfi, [first, second]) in card.sfi_clashes() {
            let (sfi, first, second) = (sfi.value(), first.name(), second.name());
            warnings
                .push(format!("{first} and {second} both have SFI {sfi}; {first} answers to it"));
        }
        Ok((card, warnings))
    }

    /// The standard files, or those of the dump.
    fn bare_card(&self, profile: &Profile) -> Result<Card, Error> {
        let Some(dump) = &self.dump else { return Ok(Card::new(profile)) };
        let mut card = Card::without_files(profile);
        dump.files.iter().try_for_each(|file| file.put_on(&mut card))?;
        Ok(card)
    }

    fn take_identity(&mut self, given: &ProfileFile, source: &Source) -> Result<(), Error> {
        let has_own_files = given.iccid.is_some()
            || given.imsi.is_some()
            || given.mnc_length.is_some()
            || given.isim.is_some()
            || given.capacity.is_some();
        if self.dump.is_some() && has_own_files {
            return Err(source.error(
                None,
                "a twin has the identity and capacity of its dump; change them with [[file]]",
            ));
        }
        let profile = &mut self.profile;
        let protocol = |name: &String| match name.to_ascii_lowercase().replace('=', "").as_str() {
            "t0" => Ok(Protocol::T0),
            "t1" => Ok(Protocol::T1),
            _ => Err("the protocol is t0 or t1"),
        };
        if let Some(name) = &given.protocol {
            profile.set_protocol(source.parse(name, protocol)?);
        }
        if let Some(atr) = &given.atr {
            let offered = |text: &String| {
                let bytes = hex::decode(text)
                    .filter(|bytes| bytes.len() <= 33)
                    .ok_or("an ATR is up to 33 bytes in hex")?;
                let protocol = Protocol::from_atr(&bytes)
                    .filter(|&offered| given.protocol.is_none() || offered == profile.protocol);
                protocol
                    .map(|protocol| (Some(bytes), protocol))
                    .ok_or("the ATR must offer the card's protocol first")
            };
            (profile.atr, profile.protocol) = source.parse(atr, offered)?;
        }
        source.set(&mut profile.iccid, &given.iccid, |text| text.parse())?;
        source.set(&mut profile.imsi, &given.imsi, |text| text.parse())?;
        source.set(&mut profile.mnc_length, &given.mnc_length, |&length| {
            Some(length).filter(|length| matches!(length, 2 | 3)).ok_or("an MNC has 2 or 3 digits")
        })?;
        profile.has_isim = given.isim.unwrap_or(profile.has_isim);
        profile.capacity = given.capacity.unwrap_or(profile.capacity);
        Ok(())
    }

    fn take_credentials(&mut self, given: &ProfileFile, source: &Source) -> Result<(), Error> {
        let credentials = &mut self.profile.credentials;
        let key = |value: &toml::Value| {
            let text = value.as_str().ok_or("write a key in quotes")?;
            Credentials::parse_key(text).map_err(|error| error.to_string())
        };
        source.set(&mut credentials.algorithm, &given.algorithm, |name| name.parse())?;
        source.set(&mut credentials.k, &given.k, key)?;
        match (&given.opc, &given.op) {
            (Some(_), Some(op)) => {
                return Err(source.error(Some(op.span().start), "give opc or op, not both"));
            }
            (Some(opc), None) => credentials.set_opc(source.parse(opc, key)?),
            (None, Some(op)) => credentials.set_op(source.parse(op, key)?),
            (None, None) => {}
        }
        if let Some(sqn) = &given.sqn {
            source.parse(sqn, |&sqn| credentials.set_sqn(sqn))?;
        }
        Ok(())
    }

    /// A key that is not text is refused here, because serde's message would quote it.
    fn take_keys(&mut self, given: &ProfileFile, source: &Source) -> Result<(), Error> {
        let profile = &mut self.profile;
        let mut adm_hex = profile.adm;
        for (key, text, parse) in [
            (&mut profile.pin, &given.pin, Key::pin as fn(&str) -> _),
            (&mut profile.puk, &given.puk, Key::puk),
            (&mut profile.pin2, &given.pin2, Key::pin),
            (&mut profile.puk2, &given.puk2, Key::puk),
            (&mut profile.adm, &given.adm, Key::adm),
            (&mut adm_hex, &given.adm_hex, Key::from_hex),
        ] {
            source.set(key, text, |value| {
                parse(value.as_str().ok_or("write a PIN or key in quotes")?)
                    .map_err(|error| error.to_string())
            })?;
        }
        if given.adm_hex.is_some() {
            profile.adm = adm_hex;
        }
        let mut references = Vec::new();
        for ExtraKey { reference, value } in &given.key {
            let which = source.parse(reference, |name| match name {
                toml::Value::String(name) => {
                    name.parse().map_err(|error: KeyError| error.to_string())
                }
                // As a number, 11 could be the universal PIN or ADM2.
                _ => source.text[reference.span()]
                    .strip_prefix("0x")
                    .and_then(|name| name.parse().ok())
                    .ok_or("write a key's reference in hex and in quotes, such as \"0B\"".into()),
            })?;
            if references.contains(&which) {
                return Err(source.error(Some(reference.span().start), "this key is given twice"));
            }
            references.push(which);
            let key = source.parse(value, |value| {
                Key::parse(which, value.as_str().ok_or("write a PIN or key in quotes")?)
                    .map_err(|error| error.to_string())
            })?;
            profile.set_key(which, key);
        }
        let has_pin = given.pin.is_some() || references.contains(&KeyRef::PIN);
        profile.is_pin_enabled = given.pin_enabled.unwrap_or(profile.is_pin_enabled || has_pin);
        self.pin_enabled = given.pin_enabled.or(self.pin_enabled);
        Ok(())
    }
}

pub(crate) fn text(path: &Path) -> Result<String, Error> {
    let bytes = Documents::read_file(path)?;
    mo::decode(&bytes)
        .map(String::from)
        .map_err(|problem| Error::Read { name: path.display().to_string(), problem })
}

struct Source {
    name: String,
    text: String,
}

impl Source {
    fn parse<T, R, E: ToString>(
        &self,
        value: &Spanned<T>,
        parse: impl FnOnce(&T) -> Result<R, E>,
    ) -> Result<R, Error> {
        parse(value.get_ref()).map_err(|problem| self.error(Some(value.span().start), problem))
    }

    fn set<T, R, E: ToString>(
        &self,
        target: &mut R,
        value: &Option<Spanned<T>>,
        parse: impl FnOnce(&T) -> Result<R, E>,
    ) -> Result<(), Error> {
        if let Some(value) = value {
            *target = self.parse(value, parse)?;
        }
        Ok(())
    }

    fn error(&self, offset: Option<usize>, problem: impl ToString) -> Error {
        Error::Recipe {
            name: self.name.clone(),
            line: offset.map(|offset| self.line(offset)),
            problem: problem.to_string(),
        }
    }

    fn line(&self, offset: usize) -> usize {
        1 + self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
    }
}
