//! Alignments, mosaics, clusters and rocks in synthetic scenes, whose truth is known.

mod alignments;
mod clusters;
mod posed_mosaics;
mod rocks;
mod scenes;
mod unposed_mosaics;
