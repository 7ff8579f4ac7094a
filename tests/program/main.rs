//! Runs the program as its users do, and its decks in ngspice.

mod bench;
mod capacitance;
mod deck;
mod devices;
mod errors;
mod gds;
mod geometry;
mod labels;
mod processes;
mod references;
mod run;
mod skin;
mod sweeps;
