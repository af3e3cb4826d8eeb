//! Making and opening the SQLite file, without ever harming one that is not ours.

use std::fmt::Write;
use std::path::Path;
use std::time::Duration;
use std::{fs, io};

use rusqlite::{Connection, OpenFlags};
use simfirst_mo::{Content, Mo, Tree};

use crate::error::{Error, Failure, damaged};
use crate::{history, rows};

/// "SIM1".
const APPLICATION_ID: i32 = 0x5349_4D31;
const VERSION: i32 = 1;

/// The ACL that OMA DM recommends for the root.
const ROOT_ACL: &str = "Add=*&Get=*";

/// Makes an empty store in one step, so that no one ever sees half of one. If another process gets
/// there first, its store stays.
pub(crate) fn create(path: &Path) -> Result<(), Failure> {
    let folder =
        path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let staged = tempfile::Builder::new().prefix(".simfirst").tempfile_in(folder);
    let staged = staged.map_err(|error| Error::io(path, &error.kind().into()))?.into_temp_path();
    initialise(&mut Connection::open(&staged)?)?;
    match staged.persist_noclobber(path) {
        Err(failed) if failed.error.kind() != io::ErrorKind::AlreadyExists => {
            Err(Error::io(path, &failed.error).into())
        }
        _ => Ok(sync_folder(folder).map_err(|error| Error::io(path, &error))?),
    }
}

/// A new name lasts through a power cut only once its folder is on disk.
fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) { fs::File::open(folder)?.sync_all() } else { Ok(()) }
}

pub(crate) fn initialise(connection: &mut Connection) -> Result<(), Failure> {
    let containers = Mo::ALL.iter().map(|mo| Tree::new(mo.name(), Content::Children(Vec::new())));
    let mut root = Tree::new(".", Content::Children(containers.collect()));
    root.properties.acl = ROOT_ACL.parse().map_err(damaged)?;

    let transaction = connection.transaction()?;
    transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
    transaction.pragma_update(None, "user_version", VERSION)?;
    transaction.execute_batch(include_str!("schema.sql"))?;
    rows::insert(&transaction, None, 0, &root)?;
    history::record(&transaction, 0, "create", &root, &[])?;
    Ok(transaction.commit()?)
}

pub(crate) fn open(path: &Path) -> Result<Connection, Failure> {
    let size = match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            return Err(Error::Missing(path.into()).into());
        }
        metadata => metadata.map_err(|error| Error::io(path, &error))?.len(),
    };
    if size == 0 {
        return Err(Error::Foreign { path: path.into(), what: "it is empty" }.into());
    }
    // Just opening another program's database can finish its journal, so look without locking
    // first. That look can be disturbed by a writer, so only its "no" counts.
    let uri = uri(path).map_err(|error| Error::io(path, &error))?;
    let flags = OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let look = Connection::open_with_flags(
        format!("{uri}?immutable=1"),
        flags | OpenFlags::SQLITE_OPEN_READ_ONLY,
    )?;
    if let Err(known @ Failure::Known(_)) = check_identity(&look, path) {
        return Err(known);
    }
    drop(look);

    let connection = Connection::open_with_flags(uri, flags | OpenFlags::SQLITE_OPEN_READ_WRITE)?;
    connection.busy_timeout(Duration::from_secs(60))?;
    check_identity(&connection, path)?;
    // A commit is the deletion of the journal, and only EXTRA syncs the folder after that.
    connection.pragma_update(None, "synchronous", "EXTRA")?;
    Ok(connection)
}

fn check_identity(connection: &Connection, path: &Path) -> Result<(), Failure> {
    let pragma = |name| connection.pragma_query_value(None, name, |row| row.get::<_, i32>(0));
    match (pragma("application_id")?, pragma("user_version")?) {
        (APPLICATION_ID, VERSION) => Ok(()),
        (APPLICATION_ID, version) if version > VERSION => {
            Err(Error::Newer { path: path.into(), version }.into())
        }
        (APPLICATION_ID, _) => Err(damaged("it has no schema version")),
        _ => Err(Error::Foreign { path: path.into(), what: "it is another program's SQLite file" }
            .into()),
    }
}

/// Every byte is escaped, so that no file name can pass for an option or for `:memory:`.
fn uri(path: &Path) -> io::Result<String> {
    let mut uri = String::from("file:");
    for byte in std::path::absolute(path)?.as_os_str().as_encoded_bytes() {
        let _ = write!(uri, "%{byte:02X}");
    }
    Ok(uri)
}
