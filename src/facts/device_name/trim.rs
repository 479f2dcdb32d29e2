//! Taking the folder, the endings and the number off a device's name.

/// Each goes on with a kind of name: `id/`, `path/`, `vdev/`.
const ALIAS_FOLDERS: [&str; 3] = [
    "/dev/disk/by-",
    "/var/run/disk/by-",
    "/private/var/run/disk/by-",
];
const DEVICE_FOLDERS: [&str; 4] = ["/dev/mapper/", "/dev/dsk/", "/dev/rdsk/", "/dev/"];

/// The name without its folder under `/dev`. The path of a file stays whole.
pub fn short(name: &str) -> &str {
    if !name.starts_with('/') {
        return name;
    }
    match after_any(&ALIAS_FOLDERS, name) {
        Some(kind_and_file) => kind_and_file.split_once('/').map_or(name, |(_, file)| file),
        None => after_any(&DEVICE_FOLDERS, name).unwrap_or(name),
    }
}

/// A short name without udev's `-part1`, or the `.eli` and `.nop` of FreeBSD's layers.
pub fn without_suffixes(name: &str) -> &str {
    let name = name.strip_suffix(".eli").unwrap_or(name);
    let name = name.strip_suffix(".nop").unwrap_or(name);
    before_number(name)
        .and_then(|stem| stem.strip_suffix("-part"))
        .unwrap_or(name)
}

/// What follows the first of `prefixes` that `text` has.
pub fn after_any<'a>(prefixes: &[&str], text: &'a str) -> Option<&'a str> {
    prefixes.iter().find_map(|prefix| text.strip_prefix(prefix))
}

/// The `ada` of `ada12`. `None` if `text` does not end in a number.
pub fn before_number(text: &str) -> Option<&str> {
    let stem = text.trim_end_matches(|character: char| character.is_ascii_digit());
    (stem.len() < text.len()).then_some(stem)
}

pub fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn is_hex(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_hexdigit())
}
