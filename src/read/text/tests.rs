use super::*;

#[test]
fn every_way_of_saving_gives_the_same_text() {
    let text = "pool: café\n\tsda ONLINE\n";
    let utf16 = |bytes: fn(u16) -> [u8; 2], mark: &str| -> Vec<u8> {
        format!("{mark}{text}")
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    let saved = [
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.replace(' ', "\u{a0}").into_bytes(),
        text.replace("ONLINE", "\x1b[1;32mONLINE\x1b[0m")
            .into_bytes(),
        format!("\u{feff}{text}").into_bytes(),
        format!("[code]{}[/code]", text.trim_end()).into_bytes(),
        b"pool:\xa0caf\xe9\n\tsda ONLINE\n".to_vec(),
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, "\u{feff}"),
        utf16(u16::to_le_bytes, ""),
    ];
    for bytes in saved {
        assert_eq!(decode(&bytes), text, "{bytes:?}");
    }
}

#[test]
fn json_errors_count_the_lines_above_the_object() {
    let error = parse_json::<serde_json::Value>("$ zpool status -j\n{\n\"a\": ,}").unwrap_err();
    assert_eq!(error.line, Some(3));
}

#[test]
fn endless_input_is_refused() {
    assert!(
        read(io::repeat(b'x'))
            .unwrap_err()
            .to_string()
            .contains("64 MiB")
    );
}

#[test]
fn prompts_are_told_from_output() {
    for prompt in [
        "$ zpool status",
        "root@nas:~# ",
        "[root@nas ~]# ls",
        "bash-5.2$",
    ] {
        assert!(is_prompt(prompt), "{prompt}");
    }
    for output in [
        "sda ONLINE 0 0 0",
        "tank@snap:<0x1>x",
        "afr = 2%",
        "warning=1e-4%",
    ] {
        assert!(!is_prompt(output), "{output}");
    }
}
