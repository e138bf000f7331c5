//! Viewcast tells a robot where to look.
