//! Writing edited objects back in the form that they had, with proof that nothing else changed.

use crate::card_content::Stored;
use crate::mo::write::{self, TndsStyle};
use crate::mo::{Code, Diagnostic, FileFormat, Object, Parsed, Reader, Severity};
use crate::{Error, Mo, merge};

/// Each of these is about something in a file that its objects may not have.
pub(super) const LOSSES: [Code; 5] =
    [Code::InvalidValue, Code::UnknownNode, Code::Conflict, Code::RemovedNode, Code::LeftOut];

pub(crate) struct Rewriter {
    is_lenient: bool,
    /// What the edits so far have brought to light.
    pub(crate) notes: Vec<Diagnostic>,
}

impl Rewriter {
    pub(crate) fn new(is_lenient: bool) -> Rewriter {
        Rewriter { is_lenient, notes: Vec::new() }
    }

    /// What to store once `change` has worked on the objects; `None` if it left them as they were.
    pub(crate) fn rewrite(
        &mut self,
        mo: Mo,
        old: Option<Stored>,
        change: impl FnOnce(&mut Vec<Object>) -> Result<(), Error>,
    ) -> Result<Option<Stored>, Error> {
        let old = old.unwrap_or(Stored::Objects(Vec::new()));
        let before = read(mo, &old)?;
        let mut objects = before.objects.clone();
        change(&mut objects)?;
        if objects == before.objects || objects.is_empty() {
            return Ok(None);
        }
        let is_document = before.format == FileFormat::Document;
        self.check_nothing_is_lost(mo, &before)?;

        let (new, breaches) = match is_document.then(|| write::document(&objects)).flatten() {
            Some(document) => (Stored::Xml(document.text.into_bytes()), document.diagnostics),
            None => (Stored::Objects(objects.clone()), Vec::new()),
        };
        if is_document && matches!(new, Stored::Objects(_)) {
            let message = "TNDS would take its place, without what only a document can say";
            let cause = Diagnostic::new(Code::NotWritten, Some(mo), message);
            self.tolerate("the card's document can hold only one object", vec![cause])?;
        }
        let after = read(mo, &new)?;
        self.check_reads_back(&objects, &after.objects)?;

        let known = write::document(&before.objects).filter(|_| !breaches.is_empty());
        let known = [before.diagnostics, known.map_or(Vec::new(), |known| known.diagnostics)];
        let breaches = breaches.into_iter().filter(|found| found.code == Code::NotValid);
        self.note_new(&known.concat(), after.diagnostics.into_iter().chain(breaches));
        self.note_areas(&before.objects, &objects);
        Ok(Some(new))
    }

    pub(super) fn note_areas(&mut self, old: &[Object], new: &[Object]) {
        let known: Vec<_> = old.iter().flat_map(merge::unusable_areas).collect();
        self.note_new(&known, new.iter().flat_map(merge::unusable_areas));
    }

    /// Fails if there are causes, unless the edit is lenient.
    pub(super) fn tolerate(&mut self, problem: &str, causes: Vec<Diagnostic>) -> Result<(), Error> {
        if causes.is_empty() || self.is_lenient {
            self.notes.extend(causes);
            return Ok(());
        }
        Err(Error::UnsafeEdit { problem: problem.into(), causes })
    }

    /// Writes the objects as they were read. Whatever the reader then no longer finds is lost.
    fn check_nothing_is_lost(&mut self, mo: Mo, before: &Parsed) -> Result<(), Error> {
        let count = |parsed: &Parsed, code: Code| {
            parsed.diagnostics.iter().filter(|found| found.code == code).count()
        };
        if LOSSES.iter().all(|&code| count(before, code) == 0) {
            return Ok(());
        }
        let document = write::document(&before.objects);
        let again = match document.filter(|_| before.format == FileFormat::Document) {
            Some(document) => read(mo, &Stored::Xml(document.text.into_bytes()))?,
            None => read(mo, &Stored::Objects(before.objects.clone()))?,
        };
        let mut lost = before.diagnostics.clone();
        lost.retain(|found| {
            LOSSES.contains(&found.code) && count(&again, found.code) < count(before, found.code)
        });
        self.tolerate("the edit would lose these parts of the card's object", lost)
    }

    fn check_reads_back(&mut self, wanted: &[Object], found: &[Object]) -> Result<(), Error> {
        let mut causes = Vec::new();
        for change in merge::compare(wanted, found) {
            let message = match (&change.old, &change.new) {
                _ if change.def.entry().is_some() => continue,
                (Some(_), None) => "it has no place for this value",
                (None, _) => "it would state this value too",
                (Some(_), Some(_)) => "it would state another value",
            };
            let mut cause = Diagnostic::new(Code::NotWritten, Some(change.mo), message);
            cause.object = change.identity.id();
            causes.push(cause.at(change.path));
        }
        self.tolerate("the card's object cannot say just what the edit does", causes)
    }

    fn note_new(&mut self, known: &[Diagnostic], found: impl Iterator<Item = Diagnostic>) {
        for mut found in found.filter(|found| found.severity() >= Severity::Warning) {
            let is_it =
                |old: &Diagnostic| (&old.path, &old.message) == (&found.path, &found.message);
            if !known.iter().any(is_it) {
                found.line = None;
                self.notes.push(found);
            }
        }
    }
}

/// A document keeps its invalid values in its text, and TNDS in its objects.
fn read(mo: Mo, stored: &Stored) -> Result<Parsed, Error> {
    let bytes = stored.to_bytes(TndsStyle::Full);
    let reader = Reader::new().assume(Some(mo)).keep_documents(true);
    let parsed = reader.read_xml(&bytes).and_then(|parsed| {
        let has_invalid = parsed.diagnostics.iter().any(Diagnostic::is_error);
        if parsed.format == FileFormat::Tnds && has_invalid {
            return reader.keep_invalid(true).read_xml(&bytes);
        }
        Ok(parsed)
    });
    parsed.map_err(|problem| Error::Read { name: format!("the card's {mo}"), problem })
}
