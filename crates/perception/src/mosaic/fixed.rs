//! Hides what stays put in the frame while the ground moves: the vehicle, a caption, a smear on the lens.

use rayon::prelude::*;

use super::links::Link;
use crate::align::{
    Picture,
    blocks::{Blocks, Likeness},
    homography::{Homography, Point},
};

/// Pairs of each kind that vote, evenly spread.
const MAX_PAIRS: usize = 16;

/// Two frames, and the way from the ground in the first to the same in the second.
type Move = (usize, usize, Homography);

/// Gives the share of a frame that it hid. `to_root` has the homography of each frame that is joined.
pub(super) fn hide_fixed(pictures: &mut [Picture], links: &[Link], to_root: &[Option<Homography>]) -> f64 {
    // A frame of another size is from another camera.
    let Some(first) = to_root.iter().position(Option::is_some) else { return 0.0 };
    let bounds = pictures[first].bounds();
    let joined = to_root.iter().enumerate().filter_map(|(frame, to_root)| Some((frame, (*to_root)?)));
    let frames: Vec<_> = joined.filter(|&(frame, _)| pictures[frame].bounds() == bounds).collect();

    let moves = moves(&frames, links);
    let blocks = Blocks::over(&pictures[first]);
    let likenesses: Vec<_> =
        (0..blocks.count()).into_par_iter().map(|block| vote(&blocks, block, pictures, &moves)).collect();
    let fixed = blocks.fixed(&likenesses);
    if !fixed.contains(&true) {
        return 0.0;
    }

    // The blocks along its outline show some of both.
    let is_hidden = |block: usize| fixed[block] || blocks.neighbours(block).any(|other| fixed[other]);
    let hidden: Vec<bool> = (0..blocks.count()).map(is_hidden).collect();
    for (frame, _) in frames {
        pictures[frame] = pictures[frame].without(|pixel| hidden[blocks.index_at(pixel)]);
    }
    hidden.iter().filter(|&&is_hidden| is_hidden).count() as f64 / hidden.len() as f64
}

/// Linked frames overlap, and frames that are far apart have moved even in a slow video.
fn moves(frames: &[(usize, Homography)], links: &[Link]) -> Vec<Move> {
    let is_among = |frame: usize| frames.iter().any(|&(other, _)| other == frame);
    let links: Vec<_> = links.iter().filter(|link| is_among(link.from) && is_among(link.to)).collect();
    let near = links.iter().step_by(links.len().div_ceil(MAX_PAIRS).max(1));
    let near = near.map(|link| (link.from, link.to, Homography::from_rows(link.alignment.homography)));

    let spread: Vec<_> = frames.iter().step_by(frames.len().div_ceil(MAX_PAIRS).max(2)).collect();
    let far = spread.array_windows().map(|[from, to]| (from.0, to.0, from.1.then(&to.1.inverse())));
    near.chain(far).collect()
}

fn vote(blocks: &Blocks, block: usize, pictures: &[Picture], moves: &[Move]) -> Likeness {
    let unmoved = Homography::scaling(1.0, Point::zeros());
    let centre = blocks.centre(block);
    let likeness = |(from, to, homography): &Move| {
        let a = &pictures[*from];
        let b = &pictures[*to];
        let is_ground = |a, b, homography: &Homography| blocks.compare(block, a, b, homography) == Likeness::Same;
        if homography.apply(centre).is_some_and(|moved| (moved - centre).norm() < blocks.width() / 2.0) {
            Likeness::Unclear
        } else if is_ground(a, b, homography) || is_ground(b, a, &homography.inverse()) {
            // Furrows along the way of travel look the same in every frame, and are ground all the same.
            Likeness::Changed
        } else {
            blocks.compare(block, a, b, &unmoved)
        }
    };

    let votes: Vec<Likeness> = moves.iter().map(likeness).collect();
    let count = |wanted: Likeness| votes.iter().filter(|&&vote| vote == wanted).count();
    match [count(Likeness::Same), count(Likeness::Changed)] {
        [0, 0] => Likeness::Unclear,
        [same, changed] if same > changed => Likeness::Same,
        _ => Likeness::Changed,
    }
}
