//! A fleet of cards: one for each row of a sheet, from templates.

mod column;
mod log;
mod rows;
mod sheet;

use std::path::Path;

use crate::card::sim::{Card, Profile};
use crate::card::usim::{Growth, Iccid, Imsi, Plan};
use crate::card::{Key, KeyRef, Terminal, Transport};
use crate::card_content::CardContent;
use crate::edit::Rewriter;
use crate::mo::Diagnostic;
use crate::mo::write::{self, TndsStyle};
use crate::{CardRecipe, Documents, Edit, Error, Mo, recipe};
pub use log::{Log, Verdict};

/// The templates and the rows, all of which have been checked.
#[derive(Debug)]
pub struct Batch {
    recipe: CardRecipe,
    content: CardContent,
    rows: Vec<Row>,
    warnings: Vec<String>,
}

/// One card of a batch.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row {
    /// Its number in the sheet, from 1.
    pub number: usize,
    /// The card's number.
    pub iccid: Iccid,
    /// The subscriber, if the sheet has that column.
    pub imsi: Option<Imsi>,
    /// The PINs and the ADM key that the row itself gives.
    pub keys: Vec<(KeyRef, Key)>,
    /// A checksum of the configuration that the card is to have.
    pub checksum: u32,
    profile: Profile,
    edits: Edits,
}

type Edits = Vec<(Mo, Edit)>;

impl Batch {
    /// Reads a sheet, and templates that are card profiles, configuration files or folders of those
    /// files. It fails if any row is wrong, and names each by its row and column.
    pub fn load(sheet: impl AsRef<Path>, templates: &[impl AsRef<Path>]) -> Result<Batch, Error> {
        let mut recipe = CardRecipe::default();
        for template in templates.iter().map(AsRef::as_ref) {
            if is_profile(template) {
                recipe.load_profile(template)?;
            } else {
                recipe.documents.add_path(template)?;
            }
        }
        recipe.documents.check_for_writing()?;
        let content = recipe.documents.card_content()?;
        let mut batch = Batch { recipe, content, rows: Vec::new(), warnings: Vec::new() };
        let name = sheet.as_ref().display().to_string();
        (batch.rows, batch.warnings) =
            rows::read(&batch, &name, &Documents::read_file(sheet.as_ref())?)?;
        Ok(batch)
    }

    /// The rows, in the sheet's order.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// What may not be as was meant in the sheet, such as a column that is ignored.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What was found in the templates.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.recipe.documents.diagnostics()
    }

    /// Whether the templates or any row have configuration to write.
    pub fn has_configuration(&self) -> bool {
        !self.content.is_empty() || self.rows.iter().any(|row| !row.edits.is_empty())
    }

    /// The simulated card for a row.
    pub fn card(&self, row: &Row) -> Result<Card, Error> {
        let (content, _) = self.content_with(&row.edits)?;
        self.recipe.build_with(row.profile.clone(), &content).map(|(card, _)| card)
    }

    /// Plans writing a row's configuration to a card. Its identity and its keys stay as they are.
    pub fn plan<T: Transport>(
        &self,
        row: &Row,
        terminal: &mut Terminal<T>,
        growth: Growth,
    ) -> Result<Plan, Error> {
        Ok(self.content_with(&row.edits)?.0.plan(terminal, growth)?)
    }

    /// The templates after some edits, and the warnings that those bring.
    fn content_with(&self, edits: &[(Mo, Edit)]) -> Result<(CardContent, Vec<Diagnostic>), Error> {
        let (mut content, mut rewriter) = (self.content.clone(), Rewriter::new(false));
        for &mo in Mo::ALL.iter().filter(|mo| edits.iter().any(|(own, _)| own == *mo)) {
            let change = |objects: &mut Vec<_>| {
                let mut own = edits.iter().filter(|(own, _)| *own == mo);
                own.try_for_each(|(_, edit)| edit.change(mo, objects))
            };
            if mo == Mo::ProsePublicSafety {
                let mut objects = Vec::from_iter(content.prose.take());
                change(&mut objects)?;
                // Only a write finds out whether the card's files can hold it.
                Documents::parse(write::json(&objects))?.to_card()?;
                content.prose = objects.pop();
                continue;
            }
            let place = content.tagged.iter().position(|(own, _)| *own == mo);
            let old = place.map(|place| content.tagged.remove(place).1);
            let new = rewriter.rewrite(mo, old.clone(), change)?;
            content.tagged.extend(new.or(old).map(|stored| (mo, stored)));
        }
        Ok((content, rewriter.notes))
    }
}

fn checksum(content: &CardContent) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    content.bytes(TndsStyle::Compact).iter().for_each(|(_, bytes)| hasher.update(bytes));
    hasher.update(write::json(content.prose.as_slice()).as_bytes());
    hasher.finalize()
}

/// A profile is TOML, and a configuration in TOML starts with the name of an MO. Every such name
/// has two dashes, and no field of a profile has.
fn is_profile(path: &Path) -> bool {
    let text = path.is_file().then(|| recipe::text(path).ok()).flatten();
    let table = text.and_then(|text| text.parse::<toml::Table>().ok());
    table.is_some_and(|table| table.keys().any(|key| key.matches('-').count() < 2))
}
