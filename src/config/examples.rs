//! The files of `config_files/`, built into the binary.

macro_rules! built_in {
    ($($path:literal,)*) => {
        &[$(($path, include_str!(concat!("../../config_files/", $path)))),*]
    };
}

/// Each file's path under `config_files/`, and its text. A new file needs one line here, and a test says so.
pub const ALL: &[(&str, &str)] = built_in![];
