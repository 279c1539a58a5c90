//! The warning for an input that is more than a list of keys, and is given as one.

use crate::records::{ADBLOCK, COUNTS, EVENTS, HOSTS};
use crate::sandbox::{Sandbox, keys};
use crate::tables::EXPORT;

#[test]
fn a_form_without_its_option_gets_one_warning() {
    let sandbox = Sandbox::new();
    let long_hosts = "# Licence\n".repeat(500) + &"0.0.0.0 ads.example.com\n".repeat(20_000);
    for (input, option) in [
        (HOSTS, "--domains"),
        (&long_hosts, "--domains"),
        (ADBLOCK, "--domains"),
        ("||a.example^\n||b.example^\n", "--domains"),
        (COUNTS, "--field 1 --delimiter :"),
        (EVENTS, "--json-field"),
        (EXPORT, "--column"),
        ("email,name\na@example.org,Ann\n", "--column"),
        ("Kunde;Betrag\nAnn;1,5\nBo;2\n", "--column"),
        ("sep=,\na,b\n", "--column"),
        ("id,email,2024,Date/Time\n1,a@x,5,6\n", "--column"),
        ("email,Subscribed?\na@x,y\nb@x,n\nc@x,y\nd@x\n", "--column"),
        ("1\ta\n2\tb\n3\tc\n", "--field N --delimiter tab"),
    ] {
        sandbox.write("list", input);
        sandbox.run("build list list -o f").warns(&["list looks like", option]);
        sandbox.pipe(input, "dedup").warns(&[option]);
    }
    sandbox.pipe(COUNTS, "build -o f --key-type hex").fails(&["--field 1 --delimiter :", "hex digits"]);
}

#[test]
fn so_does_a_field_without_its_delimiter() {
    let sandbox = Sandbox::new();
    sandbox.pipe(COUNTS, "build -o f --field 1").warns(&["--delimiter :"]);
    sandbox.pipe("email,name\na@x,Ann Doe\n", "build -o f --field 1").warns(&["--column"]);
    for input in [HOSTS, "email\tname\na@x\tAnn\n", ""] {
        sandbox.pipe(input, "dedup --field 1").ok();
    }
}

#[test]
fn plain_lists_get_none() {
    let sandbox = Sandbox::new();
    for input in [
        &keys(0..100),
        "https://example.org/a,b\nhttps://example.org/c,d\nhttps://example.org/e,f\n",
        "192.0.2.1\n2001:db8::1\n::1\n0.0.0.0\n",
        "192.0.2.1:80\n192.0.2.2:443\n",
        "192.0.2.1 ann\n192.0.2.2 bo\n",
        "ann@example.org\nbo@example.org\n",
        "# Domains\nexample.org\nexample.net\n",
        "Doe, Ann\nRoe, Bo\nPoe, Cy\n",
        "Paris,France\nRome,Italy\nOslo,Norway\n",
        "Rose Cottage, Leeds\n12 High Street, York\n3 Mill Lane, Bath\n",
        "name, please\nthank you, madam\n",
        "1,000\n2,500\n3,750\n",
        "12:30\n13:45\n",
        "{123e4567-e89b-12d3-a456-426614174000}\n{}\n",
        "\"quoted\"\n123\n[1]\n",
    ] {
        sandbox.pipe(input, "build -o f").ok();
    }
}

#[test]
fn hex_keys_of_mixed_lengths_get_one() {
    let sandbox = Sandbox::new();
    sandbox.pipe("00ff\n0xABCD\n", "build -o f --key-type hex").ok();
    sandbox.pipe("00ff\nabcd\nab\nabcdef\n", "build -o f --key-type hex").warns(&["line 3", "mixed lengths"]);
}
