/// Whether output for people has passwords and keys in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Secrets {
    /// Each is replaced by `********`.
    #[default]
    Masked,
    /// They are shown.
    Shown,
}
