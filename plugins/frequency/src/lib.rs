//! A sample plugin for frequency allocation; `models/frequency.ron` uses it.

mod separated;

tenon_plugin::export! { constraints: [separated::Separated] }
