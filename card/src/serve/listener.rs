//! A Unix socket that only its owner can reach, with a thread for each client.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::net::Shutdown;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{env, io, thread};

use tempfile::TempDir;

use super::slot::lock;

/// A socket's path may have about a hundred bytes.
const LONGEST_FOLDER: usize = 64;

/// The sockets of the clients, by their numbers; `None` once the listener has been dropped.
type Clients = Mutex<Option<BTreeMap<u64, UnixStream>>>;

/// A socket that is being served. Dropping it ends every connection and removes the socket.
#[derive(Debug)]
pub struct Listener {
    path: PathBuf,
    clients: Arc<Clients>,
    _folder: Option<TempDir>,
}

impl Listener {
    /// Has `serve` called for each client, on a socket at `path` or else in a new private folder.
    /// A socket that nobody listens on any more is replaced, and no other file is.
    pub fn start(
        path: Option<&Path>,
        serve: impl Fn(UnixStream) + Send + Sync + 'static,
    ) -> io::Result<Listener> {
        // It is made in a private folder, so that nobody can connect before its mode is set.
        let folder = private_folder(path)?;
        let private = folder.path().join("s");
        let socket = UnixListener::bind(&private)?;
        fs::set_permissions(&private, Permissions::from_mode(0o600))?;
        let (path, folder) = match path {
            Some(path) => publish(&private, path).map(|()| (path.into(), None))?,
            None => (private, Some(folder)),
        };
        let clients = Arc::new(Mutex::new(Some(BTreeMap::new())));
        let known = Arc::clone(&clients);
        thread::Builder::new().spawn(move || accept(&socket, &known, Arc::new(serve)))?;
        Ok(Listener { path, clients, _folder: folder })
    }

    /// Where the socket is.
    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        for client in lock(&self.clients).take().unwrap_or_default().into_values() {
            let _ = client.shutdown(Shutdown::Both);
        }
        // One more client makes the thread that accepts them see that it is to end.
        let _ = UnixStream::connect(&self.path);
        let _ = fs::remove_file(&self.path);
    }
}

fn private_folder(beside: Option<&Path>) -> io::Result<TempDir> {
    let temporary = Some(env::temp_dir()).filter(|it| it.as_os_str().len() <= LONGEST_FOLDER);
    let parent = match beside {
        Some(path) => std::path::absolute(path)?.with_file_name(""),
        None => std::path::absolute(temporary.unwrap_or_else(|| "/tmp".into()))?,
    };
    let mut builder = tempfile::Builder::new();
    builder.prefix("simfirst-").permissions(Permissions::from_mode(0o700)).tempdir_in(parent)
}

fn publish(socket: &Path, path: &Path) -> io::Result<()> {
    let is_socket = path.symlink_metadata().is_ok_and(|found| found.file_type().is_socket());
    let is_refused = |error: io::Error| error.kind() == io::ErrorKind::ConnectionRefused;
    if is_socket && UnixStream::connect(path).is_err_and(is_refused) {
        fs::remove_file(path)?;
    }
    fs::hard_link(socket, path)
}

fn accept(
    socket: &UnixListener,
    clients: &Arc<Clients>,
    serve: Arc<impl Fn(UnixStream) + Send + Sync + 'static>,
) {
    for (number, stream) in (0..).zip(socket.incoming()) {
        let both = stream.and_then(|stream| Ok((stream.try_clone()?, stream)));
        let mut all = lock(clients);
        let Some(known) = all.as_mut() else { return };
        let Ok((kept, stream)) = both else {
            // We may be out of files until some client goes.
            drop(all);
            thread::sleep(Duration::from_millis(10));
            continue;
        };
        let (serve, clients) = (Arc::clone(&serve), Arc::clone(clients));
        let work = move || {
            serve(stream);
            let kept = lock(&clients).as_mut().and_then(|known| known.remove(&number));
            kept.into_iter().for_each(|kept| drop(kept.shutdown(Shutdown::Both)));
        };
        if thread::Builder::new().spawn(work).is_ok() {
            known.insert(number, kept);
        }
    }
}
