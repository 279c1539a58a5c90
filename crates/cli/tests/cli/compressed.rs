//! Compressed lists. Each file in `tests/packed` holds [`list`], and was made by its format's usual tool.

use crate::sandbox::Sandbox;

const PACKED: [(&str, &[u8]); 4] = [
    ("gzip", include_bytes!("../packed/list.gz")),
    ("zstd", include_bytes!("../packed/list.zst")),
    ("xz", include_bytes!("../packed/list.xz")),
    ("bzip2", include_bytes!("../packed/list.bz2")),
];

fn list() -> String {
    "apple\ncafé\nnaïve word\nzebra\n".to_owned() + &(1..=100).map(|number| format!("{number}\n")).collect::<String>()
}

/// A sandbox whose filter `f` has the list.
fn with_filter() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.pipe(list(), "build -o f").ok();
    sandbox
}

#[test]
fn files_and_pipes_give_the_filter_of_the_plain_list() {
    let sandbox = with_filter();
    for (name, bytes) in PACKED.into_iter().chain([("twice", &include_bytes!("../packed/list.xz.gz")[..])]) {
        sandbox.write("list.txt", bytes);
        for line in ["build list.txt -o g", "build -o g", "build -o g --raw"] {
            sandbox.pipe(bytes, line).ok();
            assert_eq!(sandbox.read("g"), sandbox.read("f"), "{name}: {line}");
        }
    }
}

#[test]
fn every_member_is_read() {
    let sandbox = with_filter();
    for (name, bytes) in PACKED {
        let between: &[u8] = match name {
            "zstd" => b"\x50\x2a\x4d\x18\x03\0\0\0abc",
            "bzip2" => b"BZh9\x17\x72\x45\x38\x50\x90\0\0\0\0",
            _ => &[0; 4],
        };
        let stream = [bytes, bytes, between, bytes, between].concat();
        assert_eq!(sandbox.pipe(stream, "check f").ok(), list().repeat(3), "{name}");
        if between[0] != 0 {
            assert_eq!(sandbox.pipe([between, bytes].concat(), "check f").ok(), list(), "{name}");
        }
    }
}

#[test]
fn a_cut_stream_is_an_error_that_leaves_no_filter() {
    let sandbox = Sandbox::new();
    for (name, bytes) in PACKED {
        let two = bytes.repeat(2);
        let near_an_end =
            |len: &usize| !(12..bytes.len() - 12).contains(&(len % bytes.len())) || len.is_multiple_of(13);
        for len in (6..two.len()).filter(|&len| len != bytes.len()).filter(near_an_end) {
            sandbox.pipe(&two[..len], "build -o f").fails(&["standard input", name, "cut short"]);
        }
        sandbox.pipe([bytes, b"one more key\n"].concat(), "build -o f").fails(&[name, "damaged"]);
    }
    assert_eq!(sandbox.files(), [""; 0]);
}

#[test]
fn damage_is_an_error_unless_it_changes_nothing() {
    let sandbox = Sandbox::new();
    for (name, bytes) in PACKED {
        let mut errors = 0;
        for place in (6..bytes.len()).step_by(3) {
            let mut damaged = bytes.to_vec();
            damaged[place] ^= 1 << (place % 8);
            let ran = sandbox.pipe(damaged, "dedup --raw");
            if ran.status == Some(0) {
                assert_eq!(ran.ok(), list(), "{name}, byte {place}");
            } else {
                ran.fails(&[name, "damaged"]);
                errors += 1;
            }
        }
        assert!(errors > bytes.len() / 4, "{name}: {errors}");
    }
}

#[test]
fn a_stream_cannot_ask_for_any_amount_of_memory() {
    // An empty frame with a window of 2 GiB.
    Sandbox::new().pipe(b"\x28\xb5\x2f\xfd\0\xa8\x01\0\0", "dedup").fails(&["memory", "zstd -dc"]);
}

#[test]
fn archives_are_named() {
    let sandbox = Sandbox::new();
    sandbox.pipe(include_bytes!("../packed/list.zip"), "build -o f").fails(&["zip archive", "unzip -p"]);
    sandbox.pipe(include_bytes!("../packed/list.tar.gz"), "build -o f --raw").fails(&["tar archive"]);
}

#[test]
fn text_that_starts_like_a_magic_number_is_text() {
    for text in ["BZh9\n", "BZh9 is a key\n", "PK\n", "(\n", "7z\n"] {
        assert_eq!(Sandbox::new().pipe(text, "dedup").ok(), text);
    }
}

#[test]
fn a_member_is_passed_on_while_the_pipe_stays_open() {
    let sandbox = Sandbox::new();
    for (_, bytes) in PACKED {
        let mut live = sandbox.start("dedup");
        live.send(bytes);
        list().lines().for_each(|line| assert_eq!(live.receive(), line));
        live.finish().ok();
    }
}
