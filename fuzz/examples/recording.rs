//! MCAP recordings, and the ROS 2 messages in them.

#![no_main]

use viewcast_formats::{Entry, RecordingReader, read_path, ros};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = viewcast_fuzz::file("run.mcap", bytes);
    _ = read_path(&file);
    let Ok(mut reader) = RecordingReader::open(&file) else { return };
    while let Ok(Some(entry)) = reader.next_entry() {
        let Entry::Message(message) = entry else { continue };
        _ = reader.decode::<ros::Image>(&message).map(|image| image.to_grey());
        _ = reader.decode::<ros::CameraInfo>(&message).map(|info| info.calibration());
        _ = reader.decode::<ros::JointState>(&message);
    }
});
