//! What places an image: a world file, WKT in a `.prj`, an `.aux.xml`, and a ROS map's YAML.

#![no_main]

use viewcast_fuzz::{file, parts, read_as_map};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let image = file("map.pgm", b"P2 2 2 255 0 205 254 254 ");
    let [world, projection, auxiliary, ros] = parts(bytes);
    for (name, bytes) in [("map.wld", world), ("map.prj", projection), ("map.pgm.aux.xml", auxiliary)] {
        let file = file(name, bytes);
        if bytes.is_empty() {
            std::fs::remove_file(file).unwrap();
        }
    }
    read_as_map(&image);
    // With no folder in it, it can name no file but these.
    if !ros.iter().any(|byte| b"/\\&".contains(byte)) {
        read_as_map(&file("map.yaml", ros));
    }
});
