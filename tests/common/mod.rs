//! A scratch folder in which to run `simfirst` as a user would.

// Each test program uses some of these.
#![allow(dead_code)]

pub(crate) mod objects;
pub(crate) mod pitfalls;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde_json::Value as Json;
use tempfile::TempDir;

pub(crate) const BIN: &str = env!("CARGO_BIN_EXE_simfirst");

/// The variable in which `scripts/wine` names the folder of a `simfirst` that runs under Wine.
pub(crate) const FOR_WINDOWS: &str = "SIMFIRST_FOR_WINDOWS";

pub(crate) struct Shell(TempDir);

#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) status: i32,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Shell {
    /// The folder starts with a link to `fixtures`.
    pub(crate) fn new() -> Shell {
        let shell = Shell(tempfile::tempdir().unwrap());
        std::os::unix::fs::symlink(
            Path::new(env!("CARGO_MANIFEST_DIR")).join("fixtures"),
            shell.path("fixtures"),
        )
        .unwrap();
        shell
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Shell {
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// A program that runs in the folder, and finds our `simfirst` on its path. It ignores no
    /// signal, even if the tests were started with `nohup` or in the background.
    pub(crate) fn command(&self, program: &str) -> Command {
        let own = Path::new(BIN).parent().unwrap().display().to_string();
        let folder = std::env::var(FOR_WINDOWS).unwrap_or(own);
        let path = format!("{folder}:{}", std::env::var("PATH").unwrap());
        let mut command = Command::new("env");
        command
            .args(["--default-signal", program])
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .env("PATH", path)
            .env("XDG_STATE_HOME", self.path("state"));
        command
            .env_remove("SIMFIRST_PIN")
            .env_remove("SIMFIRST_ADM")
            .env_remove("CLICOLOR_FORCE")
            .env_remove("NO_COLOR");
        command
    }

    /// Starts `simfirst` with these arguments. Its standard output can be read.
    pub(crate) fn start(&self, arguments: &str) -> Running {
        let mut command = self.command(BIN);
        command.args(arguments.split_whitespace()).stdout(Stdio::piped()).stderr(Stdio::null());
        Running(command.spawn().unwrap())
    }

    /// The same, with nowhere for its output to fill up.
    pub(crate) fn start_silent(&self, arguments: &str) -> Running {
        let mut command = self.command(BIN);
        Running(
            command
                .args(arguments.split_whitespace())
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        )
    }

    pub(crate) fn run(&self, script: &str) -> Ran {
        let output =
            self.command("bash").args(["-e", "-o", "pipefail", "-c", script]).output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Ran {
            status: output.status.code().unwrap_or(-1),
            out: text(&output.stdout),
            err: text(&output.stderr),
        }
    }

    /// The standard output of a script that must succeed.
    #[track_caller]
    pub(crate) fn ok(&self, script: &str) -> String {
        let ran = self.run(script);
        assert_eq!(ran.status, 0, "{script}\n{}{}", ran.out, ran.err);
        ran.out
    }

    #[track_caller]
    pub(crate) fn json(&self, script: &str) -> Json {
        serde_json::from_str(&self.ok(script)).unwrap()
    }

    /// The standard output of a script that must succeed, and say `message` on standard error.
    #[track_caller]
    pub(crate) fn says(&self, script: &str, message: &str) -> String {
        self.fails(script, 0, message).out
    }

    /// Runs a script that must end with `status` and say `message` on standard error.
    #[track_caller]
    pub(crate) fn fails(&self, script: &str, status: i32, message: &str) -> Ran {
        let ran = self.run(script);
        assert!(ran.status == status && ran.err.contains(message), "{script}\n{ran:#?}");
        ran
    }
}

/// A process that is killed when the test ends, however it ends.
pub(crate) struct Running(pub(crate) Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Waits for something that another process does.
#[track_caller]
pub(crate) fn eventually(mut has_happened: impl FnMut() -> bool) {
    let happens = (0..3000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(10));
        has_happened()
    });
    assert!(happens, "it did not happen in 30 seconds");
}
