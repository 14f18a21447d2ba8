//! Data files in the forms that people save them in.

use std::ffi::OsStr;

use tenon_formats::{Data, Document, Error, decode};

use crate::support::assert_error;

/// Reads `content` as a `--data` argument like `spec`, whose file is made in a scratch folder.
pub fn load(spec: &str, content: impl AsRef<[u8]>) -> Result<Data, Error> {
    let folder = tempfile::tempdir().unwrap();
    let (name, file) = spec.split_at(spec.find('=').map_or(0, |at| at + 1));
    let path = folder.path().join(file);
    std::fs::write(&path, content).unwrap();
    let mut data = Data::default();
    data.add_file(OsStr::new(&format!("{name}{}", path.display()))).map(|()| data)
}

/// Whether the constant formula `claim` holds for the parameters `names`.
pub fn holds(data: &Data, names: &str, claim: &str) -> Result<bool, Error> {
    let params: String = names.split(' ').map(|name| format!("{name:?}: None,")).collect();
    let text = format!(r#"Model(params: {{{params}}}, constraints: {{"claim": "{claim}"}})"#);
    Ok(Document::parse("model.ron", &text)?.flatten(data, &[])?.model.rules.is_empty())
}

#[track_caller]
pub fn assert_reads(spec: &str, content: impl AsRef<[u8]>, names: &str, claim: &str) {
    let outcome = load(spec, &content).and_then(|data| holds(&data, names, claim));
    assert!(matches!(outcome, Ok(true)), "{:?} gave {outcome:?}", String::from_utf8_lossy(content.as_ref()));
}

#[test]
fn ron_and_json_give_the_same_values() {
    let claim = "n == 0.1 && m[1, 'a'] && arcs == [(0, 1)]";
    let json = r#"{"n": 0.1, "m": {"1": {"a": true}}, "arcs": [[0, 1]]}"#;
    assert_reads("d.json", json, "n m arcs", claim);
    assert_reads("d.dat", json, "n m arcs", claim);
    assert_reads("d.ron", r#"{"n": 0.1, "m": {(1, "a"): true}, "arcs": [(0, 1)]}"#, "n m arcs", claim);
    assert_reads("d.ron", r#"Data(n: Some(1e-1), m: {1: {"a": true}}, arcs: [(0, 1)])"#, "n m arcs", claim);
    assert_reads("n=d.json", "[1, 2]", "n", "n == [1, 2]");
}

#[test]
fn set_wins_over_files() {
    let mut data = load("d.json", r#"{"n": 1, "site": "x"}"#).unwrap();
    data.set("n=[2, 3]").unwrap();
    data.set("site=New York").unwrap();
    assert!(holds(&data, "n site", "n == [2, 3] && site == 'New York'").unwrap());
    assert_error(data.set("n"), &["NAME=VALUE"]);
    assert_error(data.set("n=[1"), &["--set"]);
    assert_eq!(Data::path_of(OsStr::new("cost=a/b.csv")), std::path::Path::new("a/b.csv"));
    assert_eq!(Data::path_of(OsStr::new("runs/n=3/b.json")), std::path::Path::new("runs/n=3/b.json"));
}

#[test]
fn faults_in_data_name_the_file_and_line() {
    let data = load("d.json", "{\n\"capacty\": 1}").unwrap();
    assert_error(
        holds(&data, "capacity", "true"),
        &["no parameter `capacty`", "d.json:2:2", "did you mean `capacity`"],
    );
    assert_error(load("d.json", "{\"n\": 1,\n\"n\": 2}"), &["\"n\" is repeated", "d.json:2"]);
    assert_error(load("d.json", "{\"n\":\n[1, null]}"), &["`null`", "d.json:2"]);
    assert_error(load("d.json", "{\"n\": 99999999999999999999}"), &["limit"]);
    assert_error(load("d.json", "[".repeat(100_000)), &["limit"]);
    assert_error(load("d.json", "[1]"), &["--data NAME="]);
    assert_error(load("d.csv", "1,2"), &["--data NAME="]);
    assert_error(load("d.ron", "{\"n\": 1\n\"m\": 2}"), &["d.ron:2"]);
    assert_error(load("d.json", ""), &["empty", "d.json"]);
    assert_error(Data::default().add_file(OsStr::new("nowhere.json")), &["cannot read `nowhere.json`"]);
}

#[test]
fn encodings_and_line_ends_read_alike() {
    let text = "Zürich,€\r\n1,2\r\n";
    let utf16 =
        |mark: &str, bytes: fn(u16) -> [u8; 2]| format!("{mark}{text}").encode_utf16().flat_map(bytes).collect();
    let saved: [Vec<u8>; 8] = [
        text.into(),
        text.replace('ü', "u\u{308}").into(),
        format!("\u{feff}{text}").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        b"Z\xfcrich,\x80\r\n1,2\r\n".into(),
        text.replace('\n', "").into(),
    ];
    for bytes in saved {
        assert_eq!(decode(&bytes).unwrap(), "Zürich,€\n1,2\n");
    }
    assert_error(decode(b"\xc3\xbc\xc3\xbc\n\xfc"), &["UTF-8", "line 2"]);
    assert_error(decode(b"a\n\xcc\xee\xf1\xea\xe2\xe0"), &["line 2 is in a code page"]);
    assert_error(decode(b"PK\x03\x04\x14\0\x06\0\x08\0\0\0!\0b\xee\x9dh^\x01"), &["not text"]);
}

#[test]
fn the_layout_of_a_table_decides_its_shape() {
    let cases = [
        ("1\n2\n3", "cost == [1, 2, 3]"),
        ("Prices\n\nweight\n1\n2", "cost == [1, 2]"),
        ("north,south", "cost == ['north', 'south']"),
        ("Cost\nnorth\nsouth", "cost == ['north', 'south']"),
        ("header=no\na,b\nc,d", "cost == [('a', 'b'), ('c', 'd')]"),
        ("cost,size\nlow,1\nhigh,2", "cost == ['low', 'high']"),
        ("w\n３\n4", "cost == [3, 4]"),
        ("1,2\n3,4", "cost == [[1, 2], [3, 4]]"),
        ("from,to\n1,2\n3,4", "cost == [[1, 2], [3, 4]]"),
        ("north,9\nsouth,TRUE", "cost['north'] == 9 && cost['south']"),
        ("client,site,price\n0,north,1\n0,south,7", "cost[0, 'south'] == 7"),
        ("from,to,cost\n0,1,5\n1,0,6", "cost[1, 0] == 6"),
        ("site,fee,cost,note\nnorth,1,2,x\nsouth,3,4,y", "cost['south'] == 4"),
        ("site,week,cost\nnorth,1,2\nnorth,2,4", "cost['north', 2] == 4"),
        ("site,fee,size\nnorth,1,2\nsouth,3,4", "cost['south', 'fee'] == 3"),
        ("north,1,2\nsouth,3,4", "cost['south'] == [3, 4]"),
        (",a,b\na,,5\nb,6,", "keys(cost) == {('a', 'b'), ('b', 'a')} && cost['b', 'a'] == 6"),
        ("from,1,2\n1,0,5\n2,6,0", "cost[2, 1] == 6"),
    ];
    for (content, claim) in cases {
        assert_reads("cost=t.csv", content, "cost", claim);
    }
}

#[test]
fn a_table_reads_the_same_however_it_is_saved() {
    let saved = [
        "site,price\nZürich,1234.5\n\"a, b\",-2\n",
        "site;price\r\nZürich;1234,5\r\na, b;-2\r\n",
        "sep=;\nsite;price\nZürich;1.234,50\na, b;\u{2212}2",
        "site\tprice\nZürich\t1 234.5\na, b\t-2",
        "Prices, 2026;;\n;;\n;site;price;\n\n; Zürich ; 1234,5 ;\n;;\n;a, b;-2;\n",
        "# exported\nsite,price\nZürich,\"1,234.5\"\n\"a, b\",-2.0\n,\n",
    ];
    for content in saved {
        assert_reads("cost=t.csv", content, "cost", "keys(cost) == {'Zürich', 'a, b'} && values(cost) == [1234.5, -2]");
    }
    assert_reads("w=t.csv", "decimal=,\nweight\n1,5\n2,5", "w", "w == [1.5, 2.5]");
}

#[test]
fn a_doubtful_table_is_refused_with_the_cause() {
    let cases: [(&str, &[&str]); 14] = [
        ("weight\n1,5\n2,5", &["decimal comma", "t.csv:2"]),
        ("a;1.234\nb;5", &["`1.234` may have decimals or grouped thousands", "t.csv:1"]),
        ("a;1.5\nb;2,5", &["decimal comma", "decimal point"]),
        ("site\nnorth\nsouth", &["header=yes"]),
        ("weight\nca. 3\n1\n2", &["`ca. 3` in column 1"]),
        ("#N/A\n1\n2", &["`#N/A` in column 1"]),
        ("NaN,5\n1,0\n2,3", &["`NaN` in column 1"]),
        ("a,1\nb,2\nTotal,3", &["a total", "t.csv:3"]),
        ("cost,id\n5,1\n6,0", &["put key columns before it"]),
        ("a,1\nb,2\nc,n/a", &["`n/a` in column 2", "t.csv:3"]),
        ("1,2,3\n4,,6", &["column 2 of this row is empty", "t.csv:2"]),
        ("a,1\nb,2,5", &["3 cells", "t.csv:2"]),
        ("a,1\n\nb,2\na,3", &["\"a\" is repeated from line 1", "t.csv:4"]),
        ("a,1\n\"b,2\nc,3", &["never closed", "t.csv:2"]),
    ];
    for (content, words) in cases {
        assert_error(load("cost=t.csv", content), words);
    }
}

const PROJECT: &str = "*****
jobs (incl. supersource/sink ):  3
  - nonrenewable              :  0   N
*****
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           3
   3        1          0
*****
REQUESTS/DURATIONS:
jobnr. mode duration  R 1  R 2
-----
  1      1     0       0    0
  2      1     8       4    1
  3      1     0       0    0
*****
RESOURCEAVAILABILITIES:
  R 1  R 2
   12   13
*****
";

#[test]
fn scheduling_benchmarks_become_parameters() {
    let claim = "machine == [[1, 0], [0, 1]] && duration == [[3, 4], [5, 6]]";
    assert_reads("shop.txt", "# tiny\n2 2\n1 3 0 4\n\n0 5  1 6\n", "machine duration", claim);
    let claim = "options == [[[(1, 5), (2, 4)], [(2, 3)]]]";
    assert_reads("shop.fjs", "1\t2\t1.5\n2  2 1 5 2 4  1 2 3\n", "options", claim);
    let claim =
        "duration == [0, 8, 0] && demand[1] == [4, 1] && capacity == [12, 13] && successors == [[1, 2], [2], []]";
    assert_reads("p.sm", PROJECT, "duration demand capacity successors", claim);
}

#[test]
fn damaged_benchmarks_are_refused() {
    assert_error(load("shop.txt", "2 2\n1 3 0 4\n"), &["announces 2 jobs, but 1 follow"]);
    assert_error(load("shop.txt", "1 2\n1 3 0\n"), &["a duration is expected", "shop.txt:2"]);
    assert_error(load("shop.txt", "1 2\n54 34 61 2\n"), &["a machine in 0..=2, found 54"]);
    assert_error(load("shop.fjs", "1 2\n1 1 1 5 9\n"), &["the end of the line"]);
    assert_error(load("p.sm", PROJECT.replace("0   N", "2   N")), &["nonrenewable"]);
    assert_error(load("p.sm", PROJECT.replace("2        1    ", "2        3    ")), &["single mode"]);
    assert_error(load("p.sm", &PROJECT[..PROJECT.find("RESOURCEAV").unwrap()]), &["RESOURCE AVAILABILITIES"]);
}
