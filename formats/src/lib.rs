//! Viewcast's file readers and writers.
