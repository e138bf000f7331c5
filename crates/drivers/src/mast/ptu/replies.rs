//! Splits the bytes from a FLIR pan-tilt unit (PTU) into replies. Their wording differs between firmware versions, so
//! only the leading `*` (success) or `!` (error) and the numbers are used.

#[derive(Debug, PartialEq)]
pub(super) enum Reply {
    /// A `*`, which means success, and the text after it.
    Done(String),
    /// A `!`, which means an error, and the text after it.
    Refused(String),
    Garbled(String),
}

fn is_limit_hit(pair: &[u8]) -> bool {
    pair == b"!P" || pair == b"!T"
}

/// Whether a `*` with no text comes after the last limit hit, as at the end of a reset. Some units end that with no new
/// line, so that the next reply runs on from it.
pub(super) fn ends_reset(unread: &[u8]) -> bool {
    let since_hit = &unread[unread.windows(2).rposition(is_limit_hit).unwrap_or(0)..];
    String::from_utf8_lossy(since_hit)
        .split_inclusive(['\r', '\n'])
        .any(|line| line.matches('*').count() > 1 || (line.ends_with(['\r', '\n']) && line.trim_end().ends_with('*')))
}

/// Removes each `!P` and `!T`. They report a limit hit, come unprompted, and may fall within a reply. Returns the axis
/// of the last.
pub(super) fn take_limit_hits(unread: &mut Vec<u8>) -> Option<usize> {
    let mut axis = None;
    while let Some(at) = unread.windows(2).position(is_limit_hit) {
        axis = Some(usize::from(unread[at + 1] == b'T'));
        unread.drain(at..at + 2);
    }
    axis
}

/// Takes the first whole line that is not blank. An echo of the command may stand before its `*` or `!`.
pub(super) fn take_reply(unread: &mut Vec<u8>) -> Option<Reply> {
    loop {
        let end = unread.iter().position(|byte| b"\r\n".contains(byte))?;
        let line = String::from_utf8_lossy(&unread[..end]).trim().to_owned();
        unread.drain(..=end);
        if line.is_empty() {
            continue;
        }

        return Some(match line.find(['*', '!']).map(|at| line.split_at(at + 1)) {
            Some((mark, text)) if mark.ends_with('*') => Reply::Done(text.trim().into()),
            Some((_, text)) => Reply::Refused(text.trim().into()),
            None => Reply::Garbled(line),
        });
    }
}

/// Parses the number in a terse or a verbose reply, if it has exactly one.
pub(super) fn number<T: std::str::FromStr>(text: &str) -> Option<T> {
    let mut words = text.split_whitespace().filter(|word| word.trim_start_matches('-').starts_with(char::is_numeric));
    match (words.next(), words.next()) {
        (Some(word), None) => word.parse().ok(),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use proptest::{prelude::*, test_runner::RngSeed};

    use super::*;

    fn replies(pieces: impl Iterator<Item = Vec<u8>>) -> (Vec<Reply>, Option<usize>) {
        let mut unread = Vec::new();
        let mut found = Vec::new();
        let mut hit = None;
        for piece in pieces {
            unread.extend(piece);
            hit = take_limit_hits(&mut unread).or(hit);
            found.extend(std::iter::from_fn(|| take_reply(&mut unread)));
        }
        (found, hit)
    }

    #[test]
    fn the_manuals_replies_read_the_same_however_they_are_split() {
        let sent = b"PP * Current Pan position is -25!T00\r\n\n* 0\r! Maximum allowable Pan position is 3090\r\n*\r\n";
        let done = |text: &str| Reply::Done(text.into());
        let refusal = Reply::Refused("Maximum allowable Pan position is 3090".into());
        let expected = (vec![done("Current Pan position is -2500"), done("0"), refusal, done("")], Some(1));
        for size in 1..sent.len() {
            assert_eq!(replies(sent.chunks(size).map(Vec::from)), expected);
        }
        assert_eq!(number("185.1428 seconds arc per Pan position"), Some(185.1428));
        assert_eq!(number("Pan acceleration is 2000 positions/sec^2"), Some(2000));
        assert_eq!(["185.1428", "12 34", "1x2", ""].map(number::<i32>), [None; 4]);
    }

    #[test]
    fn the_end_of_a_reset_is_told_from_a_reply_that_follows_a_hit() {
        assert!(["!P!P*\r\n", "!P* \n", "!P* PR * 185.1"].iter().all(|heard| ends_reset(heard.as_bytes())));
        assert!(!["!P* 185.1\r\n", "!P*", "*\r\n!P\n"].iter().any(|heard| ends_reset(heard.as_bytes())));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn a_reply_is_found_after_any_noise(noise: Vec<u8>) {
            let (found, _) = replies([noise, b"\r\n* 42\r\n".into()].into_iter());
            prop_assert_eq!(found.last(), Some(&Reply::Done("42".into())));
        }
    }
}
