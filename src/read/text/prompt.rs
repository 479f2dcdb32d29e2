//! Telling a shell's prompt from the output that was pasted with it.

/// Whether `line` is a shell's prompt, with or without a command.
pub fn is_prompt(line: &str) -> bool {
    let mut words = line.trim().split(' ');
    let first = words.next().unwrap_or_default();

    // `$ zpool status`
    if matches!(first, "$" | "#" | "%" | ">" | "❯" | "➜" | "PS") {
        return true;
    }
    // `root@nas:~#` and `bash-5.2$`, but not the config's `warning=1e-4%`
    if ends_a_prompt(first) && first.contains(['@', ':', '~', '-']) && !first.contains('=') {
        return true;
    }
    // `[root@nas ~]#`
    first.contains('@') && words.take(2).any(ends_a_prompt)
}

fn ends_a_prompt(word: &str) -> bool {
    word.ends_with(['$', '#', '%', '>', '❯'])
}
