//! Configuration files that are on their way to a card or a store.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::card::sim::{Card, Profile};
use crate::card::usim::{Backup, Growth, Plan};
use crate::card::{self, KeyRef, Terminal, Transport};
use crate::card_content::{CardContent, Stored};
use crate::me_store::Store;
use crate::mo::write::TndsStyle;
use crate::mo::{
    self, Code, Diagnostic, FileFormat, Identity, MAX_FILE_SIZE, Mo, Object, Reader, Severity,
};
use crate::shared::limited_read::read_at_most;
use crate::{Error, Policy, merge};

/// Configuration files in any of the formats, read and validated.
#[derive(Clone, Debug, Default)]
pub struct Documents {
    reader: Reader,
    is_lenient: bool,
    is_strict: bool,
    growth: Growth,
    files: Vec<Document>,
    /// The file and the place in it of each object that has an identity.
    places: BTreeMap<(Mo, Identity), (usize, usize)>,
    diagnostics: Vec<Diagnostic>,
}

#[derive(Clone, Debug)]
struct Document {
    name: String,
    bytes: Vec<u8>,
    format: FileFormat,
    has_errors: bool,
    /// `None` where a later file has the same object.
    objects: Vec<Option<Object>>,
    /// Those objects.
    replaced: Vec<(Mo, Identity)>,
}

/// How deep folders may nest. It also ends a loop of symbolic links.
const MAX_FOLDERS: usize = 16;

impl Documents {
    /// No files yet.
    pub fn new() -> Documents {
        Documents::default()
    }

    /// One file, given as its text.
    pub fn parse(text: impl AsRef<[u8]>) -> Result<Documents, Error> {
        let mut documents = Documents::new();
        documents.add("text", text.as_ref().to_vec())?;
        Ok(documents)
    }

    /// These files, and the files in these folders.
    pub fn load(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Documents, Error> {
        let mut documents = Documents::new();
        paths.into_iter().try_for_each(|path| documents.add_path(path))?;
        Ok(documents)
    }

    /// The MO to assume for files that are added later and do not say which they hold.
    #[must_use]
    pub fn assume(self, mo: Option<Mo>) -> Documents {
        Documents { reader: self.reader.assume(mo), ..self }
    }

    /// Lets files with invalid values be written. A store skips those values; a card takes them
    /// as they are, for negative tests.
    #[must_use]
    pub fn lenient(self, is_lenient: bool) -> Documents {
        Documents { is_lenient, ..self }
    }

    /// Refuses to write files about which there is any warning.
    #[must_use]
    pub fn strict(self, is_strict: bool) -> Documents {
        Documents { is_strict, ..self }
    }

    /// Lets a [plan](Self::plan) make room on a card that cannot take the files.
    #[must_use]
    pub fn growth(self, growth: Growth) -> Documents {
        Documents { growth, ..self }
    }

    /// Adds the [files](Self::files_at) at a path.
    pub fn add_path(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        Documents::files_at(path)?
            .iter()
            .try_for_each(|file| self.add(file.display().to_string(), Documents::read_file(file)?))
    }

    /// A file, or the files in and below a folder in the order of their names. Hidden files and
    /// Markdown files in a folder are passed over.
    pub fn files_at(path: impl AsRef<Path>) -> Result<Vec<PathBuf>, Error> {
        let mut files = Vec::new();
        list(path.as_ref(), 0, &mut files).map(|()| files)
    }

    /// Adds a file's content. `name` is for messages.
    ///
    /// A profile or group replaces one of the same identity from an earlier file, with a warning.
    pub fn add(&mut self, name: impl Into<String>, bytes: Vec<u8>) -> Result<(), Error> {
        let name = name.into();
        if let Some(kind) = binary_kind(&bytes) {
            return Err(Error::NotDocument { name, kind });
        }
        let parsed = self
            .reader
            .keep_documents(true)
            .read(&bytes)
            .map_err(|problem| Error::Read { name: name.clone(), problem })?;
        let (first, has_errors) =
            (self.diagnostics.len(), parsed.diagnostics.iter().any(Diagnostic::is_error));
        self.diagnostics.extend(parsed.diagnostics);
        self.diagnostics.extend(parsed.objects.iter().flat_map(merge::unusable_areas));
        for object in parsed.objects.iter().filter(|object| object.identity().is_complete()) {
            let Some((file, index)) = self.places.remove(&(object.mo(), object.identity())) else {
                continue;
            };
            self.files[file].objects[index] = None;
            self.files[file].replaced.push((object.mo(), object.identity()));
            let mut replaced = Diagnostic::new(
                Code::RepeatedKey,
                Some(object.mo()),
                format!("this replaces the one in {}", self.files[file].name),
            );
            replaced.object = object.identity().id();
            self.diagnostics.push(replaced);
        }
        let places =
            parsed.objects.iter().zip(0..).map(|(object, index)| {
                ((object.mo(), object.identity()), (self.files.len(), index))
            });
        self.places.extend(places);
        self.diagnostics[first..]
            .iter_mut()
            .for_each(|diagnostic| diagnostic.origin = Some(name.clone()));
        self.files.push(Document {
            name,
            bytes,
            format: parsed.format,
            has_errors,
            objects: parsed.objects.into_iter().map(Some).collect(),
            replaced: Vec::new(),
        });
        Ok(())
    }

    /// The objects, without any invalid values.
    pub fn objects(&self) -> impl Iterator<Item = &Object> + Clone {
        self.files.iter().flat_map(|file| file.objects.iter().flatten())
    }

    /// What was wrong or left out, with the file and the line.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// What a merge would find in these files alone, such as a key that comes twice. Required
    /// leaves are not asked for, since the other side may have them.
    pub fn merge_diagnostics(&self) -> Vec<Diagnostic> {
        let objects: Vec<_> = self.objects().cloned().collect();
        let mut found = merge::resolve(&[], &objects, Policy::Leaf).diagnostics;
        found.retain(|found| found.code != Code::MissingRequired);
        found
    }

    /// The names of the files.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(|file| file.name.as_str())
    }

    /// Fails if a file has an invalid value, unless [lenient](Self::lenient).
    pub fn check(&self) -> Result<(), Error> {
        let errors: Vec<_> =
            self.diagnostics.iter().filter(|found| found.is_error()).cloned().collect();
        if errors.is_empty() || self.is_lenient { Ok(()) } else { Err(Error::Invalid(errors)) }
    }

    /// Fails if the files must not take the place of what a card or a store has. Beyond
    /// [`check`](Self::check), that is for an object of which nothing was understood, and when
    /// [strict](Self::strict) for any warning.
    pub fn check_for_writing(&self) -> Result<(), Error> {
        self.check()?;
        let is_empty = |found: &&Diagnostic| found.code == Code::NotUnderstood;
        let empty: Vec<_> = self.diagnostics.iter().filter(is_empty).cloned().collect();
        if !empty.is_empty() && !self.is_lenient {
            return Err(Error::Invalid(empty));
        }
        if self.is_strict {
            refuse_warnings(&[&self.diagnostics[..], &self.merge_diagnostics()].concat())?;
        }
        Ok(())
    }

    /// Plans writing these files to a card.
    ///
    /// A lone XML file for a tag is stored as given, in UTF-8. Anything else becomes compact TNDS,
    /// which is folded further if the card has no room for it.
    pub fn plan<T: Transport>(&self, terminal: &mut Terminal<T>) -> Result<Plan, Error> {
        self.check_for_writing()?;
        self.plan_content(&self.card_content()?, terminal)
    }

    /// Plans writing what was made from these files, with their options.
    pub(crate) fn plan_content<T: Transport>(
        &self,
        content: &CardContent,
        terminal: &mut Terminal<T>,
    ) -> Result<Plan, Error> {
        let plan = content.plan(terminal, self.growth)?;
        self.check_notes(plan.notes())?;
        Ok(plan)
    }

    /// Fails if these files are [strict](Self::strict), and writing them gave a warning.
    pub(crate) fn check_notes(&self, notes: &[Diagnostic]) -> Result<(), Error> {
        if self.is_strict { refuse_warnings(notes) } else { Ok(()) }
    }

    /// A simulated card that holds these files. It has the defaults of [`Profile`], and is as
    /// large as they need.
    ///
    /// ```
    /// let mut card = simfirst::Documents::load(["fixtures/fire-service/usim"])?.to_card()?;
    /// card.process(&[0x00, 0xA4, 0x08, 0x0C, 4, 0x7F, 0x10, 0x5F, 0x3D]);
    /// // EF_MST: XML, services 1, 2, 3, 5 and 10.
    /// assert_eq!(card.process(&[0x00, 0xB0, 0x81, 0x00, 3]), [0x00, 0x17, 0x02, 0x90, 0x00]);
    /// # Ok::<(), simfirst::Error>(())
    /// ```
    pub fn to_card(&self) -> Result<Card, Error> {
        self.to_card_with_diagnostics().map(|(card, _)| card)
    }

    /// The same, with the files' [diagnostics](Self::diagnostics) and what the card cannot hold.
    pub fn to_card_with_diagnostics(&self) -> Result<(Card, Vec<Diagnostic>), Error> {
        self.check()?;
        let content = self.card_content()?;
        let objects = content.bytes(TndsStyle::Compact);
        let mut profile = Profile::default();
        let needed: usize = objects.iter().map(|(_, bytes)| bytes.len()).sum();
        profile.capacity = profile.capacity.saturating_add(needed.try_into().unwrap_or(u32::MAX));
        let prose = content.prose.as_ref().inspect(|object| profile.make_room_for_prose(object));
        let mut terminal = Terminal::new(Card::new(&profile));
        terminal.set_key(KeyRef::ADM1, profile.adm);
        let plan = Plan::write_growing(&mut terminal, objects, prose, Growth::Never)?;
        plan.apply(&mut terminal)?;
        let mut card = terminal.into_transport();
        card.reset();
        Ok((card, [&self.diagnostics, plan.notes()].concat()))
    }

    /// Reads a whole file, unless it is past the limit for one.
    pub fn read_file(path: &Path) -> Result<Vec<u8>, Error> {
        read_at_most(path, MAX_FILE_SIZE).map_err(|source| Error::Io { path: path.into(), source })
    }

    fn prose(&self) -> Result<Option<&Object>, card::Error> {
        let mut all = self.objects().filter(|object| object.mo() == Mo::ProsePublicSafety);
        match (all.next(), all.count()) {
            (first, 0) => Ok(first),
            (_, more) => Err(card::Error::Incomplete(vec![format!(
                "a card holds one object, and the files have {}",
                more + 1
            )])),
        }
    }

    pub(crate) fn card_content(&self) -> Result<CardContent, Error> {
        let prose = self.prose()?.cloned();
        let contents: Vec<_> =
            self.files.iter().map(|file| self.objects_for_card(file)).collect::<Result<_, _>>()?;
        let mut tagged = Vec::new();
        for &mo in Mo::ALL.iter().filter(|&&mo| mo != Mo::ProsePublicSafety) {
            let is_own = |object: &&Cow<'_, Object>| object.mo() == mo;
            let files: Vec<_> = (self.files.iter().zip(&contents))
                .filter(|(_, objects)| objects.iter().any(|object| is_own(&object)))
                .collect();
            let stored = match files[..] {
                [] => continue,
                [(file, objects)] if file.is_whole_xml() && objects.iter().all(|o| is_own(&o)) => {
                    let text = mo::to_utf8(&file.bytes).map_err(|problem| file.error(problem))?;
                    Stored::Xml(text.as_bytes().to_vec())
                }
                _ => {
                    let own = contents.iter().flatten().filter(is_own);
                    Stored::Objects(own.map(|object| Object::clone(object)).collect())
                }
            };
            tagged.push((mo, stored));
        }
        Ok(CardContent { tagged, prose })
    }

    /// A card takes invalid values as they are, so a file that has any is read again.
    fn objects_for_card<'a>(&self, file: &'a Document) -> Result<Vec<Cow<'a, Object>>, Error> {
        if !file.has_errors {
            return Ok(file.objects.iter().flatten().map(Cow::Borrowed).collect());
        }
        let reader = self.reader.keep_invalid(true);
        let mut objects = reader.read(&file.bytes).map_err(|problem| file.error(problem))?.objects;
        objects.retain(|object| !file.replaced.contains(&(object.mo(), object.identity())));
        Ok(objects.into_iter().map(Cow::Owned).collect())
    }
}

/// That values are dropped is about what the input replaces, and no fault of the input.
fn refuse_warnings(found: &[Diagnostic]) -> Result<(), Error> {
    let is_warning = |found: &&Diagnostic| {
        found.severity() >= Severity::Warning && found.code != Code::ValuesDropped
    };
    let warnings: Vec<_> = found.iter().filter(is_warning).cloned().collect();
    if warnings.is_empty() { Ok(()) } else { Err(Error::Warnings(warnings)) }
}

/// What a file is, if it is one of ours that is easily given in place of a document.
fn binary_kind(bytes: &[u8]) -> Option<&'static str> {
    if Card::is_image(bytes) {
        Some("a card image")
    } else if Store::is_sqlite(bytes) {
        Some("an ME store")
    } else {
        Backup::from_bytes(bytes).is_ok().then_some("a card's backup")
    }
}

fn list(path: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<(), Error> {
    if !path.is_dir() {
        files.push(path.into());
        return Ok(());
    }
    let listed = match depth {
        MAX_FOLDERS => {
            Err(io::Error::other(format!("it is past the limit of {MAX_FOLDERS} nested folders")))
        }
        _ => fs::read_dir(path).and_then(|entries| {
            entries.map(|entry| Ok(entry?.file_name())).collect::<io::Result<Vec<_>>>()
        }),
    };
    let mut names = listed.map_err(|source| Error::Io { path: path.into(), source })?;
    names.retain(|name| {
        !name.as_encoded_bytes().starts_with(b".") && !name.as_encoded_bytes().ends_with(b".md")
    });
    names.sort();
    names.into_iter().try_for_each(|name| list(&path.join(name), depth + 1, files))
}

impl Document {
    fn is_whole_xml(&self) -> bool {
        matches!(self.format, FileFormat::Document | FileFormat::Tnds) && self.replaced.is_empty()
    }

    fn error(&self, problem: mo::ReadError) -> Error {
        Error::Read { name: self.name.clone(), problem }
    }
}
