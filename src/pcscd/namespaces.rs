//! A network and a view of `/run/pcscd` for this process and its children alone.

use std::os::fd::AsRawFd;
use std::path::Path;
use std::{fs, io};

use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, unshare};
use nix::sys::socket::{self, AddressFamily, MsgFlags, SockFlag, SockProtocol, SockType};
use nix::unistd::{getegid, geteuid};

/// Where pcscd insists on having its socket.
const SOCKET_FOLDER: &str = "/run/pcscd";

/// Makes `folder` our `/run/pcscd`. The process must not have started a thread yet.
pub(super) fn enter(folder: &Path) -> io::Result<()> {
    let private = CloneFlags::CLONE_NEWNET | CloneFlags::CLONE_NEWNS;
    if unshare(private).is_err() {
        // In a user namespace of our own we may do that, and still be who we are.
        let (user, group) = (geteuid(), getegid());
        unshare(private | CloneFlags::CLONE_NEWUSER)?;
        fs::write("/proc/self/setgroups", "deny")?;
        fs::write("/proc/self/uid_map", format!("{user} {user} 1"))?;
        fs::write("/proc/self/gid_map", format!("{group} {group} 1"))?;
    }
    let none = None::<&str>;
    mount(none, "/", none, MsFlags::MS_REC | MsFlags::MS_PRIVATE, none)?;
    if !Path::new(SOCKET_FOLDER).is_dir() {
        cover_run()?;
    }
    mount(Some(folder), SOCKET_FOLDER, none, MsFlags::MS_BIND, none)?;
    loopback_up()
}

/// Puts a `/run` of our own over the real one, to have a place for the socket folder. Its folders
/// stay in reach, since the command or its files may be in one.
fn cover_run() -> io::Result<()> {
    let real = fs::File::open("/run")?;
    mount(Some("tmpfs"), "/run", Some("tmpfs"), MsFlags::empty(), Some("mode=755"))?;
    fs::create_dir(SOCKET_FOLDER)?;
    for entry in fs::read_dir(format!("/proc/self/fd/{}", real.as_raw_fd()))?.flatten() {
        let place = Path::new("/run").join(entry.file_name());
        if entry.file_type()?.is_dir() && fs::create_dir(&place).is_ok() {
            // One that we may not enter is of no use to the command either.
            let _ = mount(
                Some(&entry.path()),
                &place,
                None::<&str>,
                MsFlags::MS_BIND | MsFlags::MS_REC,
                None::<&str>,
            );
        }
    }
    Ok(())
}

/// `ip link set lo up`, as one rtnetlink(7) request, so that no other program is needed.
fn loopback_up() -> io::Result<()> {
    const NEW_LINK: u16 = 16;
    const REQUEST_WITH_ANSWER: u16 = 0x05;
    const LOOPBACK: u32 = 1;
    const UP: u32 = 1;
    let header = [
        &32u32.to_ne_bytes()[..],
        &NEW_LINK.to_ne_bytes(),
        &REQUEST_WITH_ANSWER.to_ne_bytes(),
        &[0; 8],
    ];
    let link = [0, LOOPBACK, UP, UP].map(u32::to_ne_bytes);

    let route = socket::socket(
        AddressFamily::Netlink,
        SockType::Raw,
        SockFlag::SOCK_CLOEXEC,
        SockProtocol::NetlinkRoute,
    )?;
    socket::send(route.as_raw_fd(), &[header.concat(), link.concat()].concat(), MsgFlags::empty())?;
    let mut answer = [0; 64];
    socket::recv(route.as_raw_fd(), &mut answer, MsgFlags::empty())?;
    match i32::from_ne_bytes([answer[16], answer[17], answer[18], answer[19]]) {
        0 => Ok(()),
        error => Err(io::Error::from_raw_os_error(-error)),
    }
}
