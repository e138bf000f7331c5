// Reads the sensor's noise from its table, which `engine/src/views/noise.rs` describes. The including shader declares
// `params` and `noise_table`, and includes `hash`.

// The word of the table at which a row of a view starts.
fn noise_start(key: u32, y: u32) -> u32 {
    return hash(key, y) % NOISE_STARTS;
}

// The noise of the four pixels in one word of a row.
fn noise(start: u32, word: u32) -> vec4i {
    var sum = vec4i();
    if params.noise_terms > 0u {
        sum = unpack4xI8(noise_table[start + word]);
    }
    if params.noise_terms > 1u {
        sum += unpack4xI8(noise_table[params.noise_words + start + word]);
    }
    return sum;
}
