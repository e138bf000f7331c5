//! What all files share: text encodings, pipes and atomic writes.

use std::fs;

use viewcast_formats::{Draft, FormatError, read_camera, read_map, read_path, read_text};

use crate::support::{assert_refused, map_options, utf16, with_file};

#[test]
fn a_missing_file_a_folder_and_an_empty_file_are_each_named() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("empty"), "").unwrap();
    for (name, expected) in [("absent", "absent: no such file"), ("", "is a folder"), ("empty", "empty: is empty")] {
        let file = folder.path().join(name);
        assert_refused(read_map(&file, &map_options()), expected);
        assert_refused(read_camera(&file), expected);
        assert_refused(read_path(&file), expected);
    }
}

#[test]
fn text_is_the_same_in_every_encoding_and_line_ending() {
    for text in ["a = 'é'\nb = 1\n", "\u{feff}a = 'é'\r\nb = 1\r\n", "a = 'é'\rb = 1\r"] {
        for bytes in [text.into(), utf16(text, u16::to_le_bytes), utf16(text, u16::to_be_bytes)] {
            assert_eq!(with_file(bytes, read_text).unwrap(), "a = 'é'\nb = 1\n");
        }
    }
}

#[test]
fn empty_settings_are_valid_text() {
    for text in ["", "\n", "\u{feff}"] {
        assert_eq!(with_file(text, read_text).unwrap().trim(), "");
    }
}

#[test]
fn text_that_is_undecodable_binary_or_huge_is_refused() {
    assert_refused(with_file(b"a = 1\nb = '\xe9'\n", read_text), "line 2: the text is neither UTF-8");
    assert_refused(with_file(b"\xff\xfea\0b", read_text), "cut short");
    assert_refused(with_file([0; 9], read_text), "binary");
    assert_refused(with_file(b"PK\x03\x04", read_path), "save a sheet as CSV");
    assert_refused(with_file(vec![b'#'; (16 << 20) + 1], read_text), "larger than 16 MiB");
}

#[cfg(unix)]
#[test]
fn pipes_are_read_like_files() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    fn through_pipe<T>(bytes: &[u8], read: impl FnOnce(&std::path::Path) -> T) -> T {
        let (reader, mut writer) = std::io::pipe().unwrap();
        writer.write_all(bytes).unwrap();
        drop(writer);
        read(format!("/dev/fd/{}", reader.as_raw_fd()).as_ref())
    }

    assert_eq!(through_pipe(b"x_m,y_m\n0,0\n3,4\n", read_path).unwrap().length(), 5.0);
    let image = viewcast_core::GreyImage::new(40, 30, crate::support::texture(1200)).unwrap();
    let map = through_pipe(&viewcast_formats::encode_png(&image), |file| read_map(file, &map_options()));
    assert_eq!(map.unwrap().image(), &image);
}

fn write_atomic(file: &std::path::Path, bytes: &[u8]) -> Result<(), FormatError> {
    Draft::write(file, bytes)?.keep()
}

#[test]
fn a_write_creates_its_folder_replaces_the_file_and_leaves_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a/b/result");
    write_atomic(&file, b"the first").unwrap();
    write_atomic(&file, b"second").unwrap();
    assert_eq!(fs::read(&file).unwrap(), b"second");
    assert_eq!(fs::read_dir(file.parent().unwrap()).unwrap().count(), 1);
    let permissions = |file: &std::path::Path| fs::metadata(file).unwrap().permissions();
    assert_eq!(permissions(&file), with_file("", permissions));
}

#[test]
fn a_failed_write_is_not_bad_input_and_leaves_no_draft() {
    let folder = tempfile::tempdir().unwrap();
    let taken = folder.path().join("taken");
    fs::create_dir(&taken).unwrap();
    let error = write_atomic(&taken, b"new").unwrap_err();
    assert!(!error.is_bad_input() && error.to_string().contains("taken: cannot be written"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    let error = with_file("", |file| write_atomic(&file.join("result"), b"new")).unwrap_err();
    assert!(error.to_string().contains("input is not a folder"), "{error}");
}
