//! Small files that would take much memory or time. `benches/limits.py bombs` measures what refusing them takes.

use viewcast_core::GreyImage;
use viewcast_formats::{RecordingReader, encode_png, read_camera, read_path};

use crate::support::{assert_refused, map, with_file};

#[test]
fn aliases_and_nesting_are_counted() {
    let level = |at: usize| format!("a{at}: &a{at} [{}]\n", vec![format!("*a{}", at - 1); 9].join(","));
    let laughs = (1..12).map(level).fold("a0: &a0 [1]\n".to_owned(), |text, line| text + &line) + "camera_matrix: *a11";
    let chain: String = (1..200).map(|at| format!("a{at}: &a{at} [*a{}]\n", at - 1)).collect();
    let entities = "<!DOCTYPE a [<!ENTITY b \"1\"><!ENTITY c \"&b;&b;\">]><a><k>&c;</k></a>";
    for (text, expected) in [
        (laughs, "aliases"),
        (format!("a0: &a0 [1]\n{chain}k: *a199"), "nested"),
        ("k: &a [*a]".into(), "alias"),
        (format!("k: {}", "[".repeat(100_000)), "line 1"),
        ("- ".repeat(100_000), "line 1"),
        ("<a>".repeat(100_000), "nested"),
        (entities.into(), "entity"),
    ] {
        assert_refused(with_file(text, read_camera), expected);
    }
    let deep = |opening: &str| format!(r#"{{"type":"LineString","coordinates":[],{}"#, opening.repeat(100_000));
    assert_refused(with_file(deep(r#""geometry":{"type":"a","#), read_path), "recursion");
}

#[test]
fn a_header_is_not_believed_beyond_what_the_file_could_hold() {
    let mut png = encode_png(&GreyImage::new(1, 1, vec![0]).unwrap());
    png[16..24].copy_from_slice([30_000u32.to_be_bytes(); 2].as_flattened());
    let mut crc = flate2::Crc::new();
    crc.update(&png[12..29]);
    png[29..33].copy_from_slice(&crc.sum().to_be_bytes());
    assert_refused(map(&png), "unpack to 858 MiB");
    assert_refused(map(b"P5 30000 30000 255 a"), "cut short");

    let chunk = [&[6][..], [40, 0, 0, 200 << 20, 0, 0].map(u64::to_le_bytes).as_flattened()].concat();
    assert_refused(
        with_file([b"\x89MCAP0\r\n", &chunk[..]].concat(), RecordingReader::open).map(drop),
        "unpack to 200 MiB",
    );
}
